"""Expands a study's alternatives into variants of the terminal, and refuses a bad one by its name."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from bapga.errors import InputError
from bapga.experiments.studies.services import service_calls
from bapga.experiments.studies.study_file import Alternative
from bapga.formats.overrides import Overrides, overrides_text, value_text
from bapga.formats.validation import validate
from bapga.model.config import Config
from bapga.model.instance import Instance, Vessel
from bapga.model.replan import WarmStart
from bapga.model.study import BASE
from bapga.model.text import captured_notices
from bapga.pipeline.job import Job
from bapga.pipeline.run import refuse_unsuited_algorithm

MOST_VARIANTS = 200


class Variant(NamedTuple):
    """The base, or one combination of an alternative's lists. `added` are the calls of its new service."""

    name: str
    group: str
    instance: Instance
    overrides: Overrides
    traffic: float = 1.0
    window: str | None = None
    swept: str | None = None
    added: tuple[Vessel, ...] = ()


def variants_of(
    tables: Iterable[Mapping[str, Any]],
    read: Callable[[Overrides], Instance],
    config: Config,
    span: tuple[Any, Any],
    source: str,
) -> list[Variant]:
    """Return the base and all variants. Raises one InputError for all faults.

    `read` gives the calls with overrides, and `span` has the times at which the periods begin and end.
    """
    variants, faults = [Variant(BASE, BASE, _plannable(read({}), config, "the base"), {})], []
    for number, table in enumerate(tables, 1):
        label = f"alternative {table['name']!r}" if "name" in table else f"alternative {number}"
        try:
            with captured_notices():
                own = list(
                    _expanded(validate(Alternative, dict(table), label), variants[0].instance, read, config, span)
                )
        except InputError as error:
            faults.append(f"{label}: {str(error).removeprefix(f'{label}: ')}")
            continue
        names = [one.name for one in (*variants, *own)]
        if len(set(names)) < len(names) or own[0].group in {one.group for one in variants}:
            faults.append(f"{label}: its name is taken, or it lists a value twice")
        elif len(variants := variants + own) > MOST_VARIANTS:
            raise InputError(f"{source}: has more than {MOST_VARIANTS} variants, which is the limit")
    if faults:
        raise InputError(
            f"{source}: " + "\n  ".join([f"{len(faults)} alternatives have faults:"] * (len(faults) > 1) + faults)
        )
    return variants


def _expanded(
    alternative: Alternative,
    base: Instance,
    read: Callable[[Overrides], Instance],
    config: Config,
    span: tuple[Any, Any],
) -> Iterator[Variant]:
    service, (swept, values) = alternative.service, next(iter(alternative.sweep.items()), (None, [None]))
    windows = service.windows if service else [None]
    if (count := math.prod(map(len, (values, alternative.traffic, windows)))) > MOST_VARIANTS:
        raise InputError(f"has {count:,} variants, and the limit is {MOST_VARIANTS}")
    for value in values:
        overrides = alternative.set | ({swept: value} if swept else {})
        instance = _plannable(read(overrides), config, "its terminal") if overrides else base
        if alternative.set and not swept and instance.fingerprint() == base.fingerprint():
            raise InputError(f"with {overrides_text(overrides)}, nothing differs from the base")
        for traffic, window in itertools.product(alternative.traffic, windows):
            added = service_calls(instance, service, alternative.name, window, span) if service and window else ()
            labels = [
                *[f"{swept}={value_text(value)}"] * bool(swept),
                *[f"×{traffic:g}"] * (len(alternative.traffic) > 1),
                *[f"{window}"] * (len(windows) > 1),
            ]
            name = " ".join([alternative.name, *labels])
            yield Variant(name, alternative.name, instance, overrides, traffic, window, swept, added)


def _plannable(instance: Instance, config: Config, source: str) -> Instance:
    """Forget what really happened, so that every call must fit the terminal. Raises InputError."""
    if any(call.actual for call in instance.vessels):
        instance = instance.part(call.model_copy(update={"actual": None}) for call in instance.vessels)
        validate(Instance, dict(instance), source)
    job = Job(instance, WarmStart(), config)
    refuse_unsuited_algorithm(job)
    return job.planned_instance
