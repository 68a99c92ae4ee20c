"""Finds the timed runs whose costs say less than they seem to, because of the CPU that they got."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from bapga.experiments.comparison.trials import Trial
from bapga.model.text import counted, some_of

# A run with less than this share of its cores' time was starved.
LEAST_CPU_SHARE = 0.75


def cpu_warnings(trials: Sequence[Trial]) -> list[str]:
    """Only runs that their time limit stopped count. The others would have found the same plan with more CPU."""
    timed = [trial for trial in trials if trial.is_timed]
    return [*_starved(timed), *_unequal_cores(timed), *_shared_cores(timed)]


def _starved(timed: list[Trial]) -> Iterator[str]:
    starved = [(one.configuration, share) for one in timed if (share := one.cpu_share or 1) < LEAST_CPU_SHARE]
    if starved:
        counts = [f"{count:,} of {name}" for name, count in Counter(name for name, _ in starved).most_common()]
        mean_share = statistics.fmean(share for _, share in starved)
        yield (
            f"Starved of CPU: {len(starved):,} of {counted(len(timed), 'timed run')} ({some_of(counts)}). They got "
            f"{mean_share:.0%} of their cores' time on average, so their costs may be too high. Repeat them on an idle "
            "machine, or limit generations instead of time."
        )


def _unequal_cores(timed: list[Trial]) -> Iterator[str]:
    used = defaultdict(set)
    for trial in timed:
        if trial.cores and trial.islands:
            used[trial.configuration].add(min(trial.cores, trial.islands))
    if len(set().union(*used.values())) > 1:
        each = [f"{name} on {' or '.join(map(str, sorted(cores)))}" for name, cores in sorted(used.items())]
        yield f"The timed runs did not all use the same number of cores: {some_of(each)}."


def _shared_cores(timed: list[Trial]) -> Iterator[str]:
    sizes = {(trial.configuration, trial.islands, trial.cores) for trial in timed if trial.islands and trial.cores}
    # If all islands had the same part of a core, as in a batch by default, sharing favours nobody.
    if len({min(1, cores / islands) for _, islands, cores in sizes}) > 1:
        each = [
            f"{name} had {islands} islands on {counted(cores, 'core')}"
            for name, islands, cores in sorted(sizes)
            if islands > cores
        ]
        yield (
            f"Islands took turns in timed runs, so each got only a part of the time: {some_of(each)}. To see what more "
            "islands gain with a core each, give a batch --cpus-per-run."
        )
