"""Names the modules whose kernels a piece of work uses, so that nothing else is compiled. It imports none of them."""

from bapga.engines.selection import suits_beam
from bapga.model.config import Algorithm
from bapga.model.instance import Instance


def _engines(names: str) -> tuple[str, ...]:
    return tuple(f"bapga.engines.{name}" for name in names.split())


def _paper(repair: str) -> tuple[str, ...]:
    return "bapga.algorithms.paper.generations", f"bapga.algorithms.paper.{repair}"


_BEAM, _GENERAL = _engines("rules.rail beam"), _engines("rules general")

_ON_BEAM: dict[Algorithm, tuple[str, ...]] = {
    "fcfs": _BEAM,
    "paper": (*_BEAM, *_engines("beam.search.window beam.search.tie_break"), *_paper("beam_repair")),
    "memetic": _BEAM + _engines("beam.bound beam.search beam.sweep"),
}
_ON_GENERAL: dict[Algorithm, tuple[str, ...]] = {
    "fcfs": _GENERAL,
    "paper": _GENERAL + _paper("general_repair"),
    "memetic": _GENERAL + _engines("general.bound general.search general.search.breeding"),
}

HOLD_KERNELS = _engines("rules robust")
_ROBUST = HOLD_KERNELS + _engines("robust.search")

ALL_KERNELS = tuple(
    dict.fromkeys(name for names in (*_ON_BEAM.values(), *_ON_GENERAL.values(), _ROBUST) for name in names)
)


def kernels_for(instance: Instance, algorithm: Algorithm, *, is_robust: bool = False) -> tuple[str, ...]:
    return (_ON_BEAM if suits_beam(instance) else _ON_GENERAL)[algorithm] + _ROBUST * is_robust
