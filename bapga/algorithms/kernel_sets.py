"""Names the modules whose kernels a piece of work uses, so that nothing else is compiled. It imports none of them."""

from bapga.engines.selection import suits_beam
from bapga.model.config import Algorithm
from bapga.model.instance import Instance
from bapga.model.stay import has_rosters


def _engines(names: str) -> tuple[str, ...]:
    return tuple(f"bapga.engines.{name}" for name in names.split())


def _rostered(names: str) -> tuple[str, ...]:
    return tuple(f"{name}:rostered" for name in _engines(names))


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

# The least costs, which every algorithm needs, come from the bound's runs.
_WITH_ROSTERS: dict[Algorithm, tuple[str, ...]] = {
    "fcfs": _rostered("rules general general.bound.rostered_runs"),
    "memetic": _rostered("rules general general.bound general.search"),
}

ROSTERED_KERNELS = _WITH_ROSTERS["memetic"]

_HOLD, _ROSTERED_HOLD = _engines("rules robust"), _rostered("rules robust general.costing")
_ROBUST = _HOLD + _engines("robust.search")

_SETS = (*_ON_BEAM.values(), *_ON_GENERAL.values(), *_WITH_ROSTERS.values(), _ROBUST, _ROSTERED_HOLD)
ALL_KERNELS = tuple(dict.fromkeys(name for names in _SETS for name in names))


def hold_kernels(instance: Instance) -> tuple[str, ...]:
    return _ROSTERED_HOLD if has_rosters(instance) else _HOLD


def kernels_for(instance: Instance, algorithm: Algorithm, *, is_robust: bool = False) -> tuple[str, ...]:
    algorithm = "paper" if algorithm == "custom" else algorithm
    if has_rosters(instance):
        return _WITH_ROSTERS.get(algorithm, ()) + _ROSTERED_HOLD * is_robust
    return (_ON_BEAM if suits_beam(instance) else _ON_GENERAL)[algorithm] + _ROBUST * is_robust
