"""`bapga batch`."""

import functools
from pathlib import Path
from typing import Annotated, Any

import typer

import bapga
from bapga.cli import options
from bapga.cli.delay_flags import DelayFlags, with_delay_flags
from bapga.cli.list_flags import with_list_flags
from bapga.model.text import counted, log_notice, printable
from bapga.runtime.ray_job import persistent_path


@with_list_flags
@with_delay_flags
def batch(
    instances: Annotated[list[str], typer.Argument(metavar="INSTANCES...", help="Files, folders or patterns.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For summary.csv and the plans.")] = Path("results/batch"),
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs per instance and configuration.")] = 1,
    config: Annotated[
        list[Path] | None,
        typer.Option(metavar="TOML", help="Settings, with or without a [grid]. Repeat it to compare several."),
    ] = None,
    cpus_per_run: Annotated[int, typer.Option(metavar="N", help="Cores that one run's islands share.")] = 1,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for each run. Default: 60, unless generations are set.")
    ] = None,
    generations: options.Generations = None,
    gap: options.Gap = None,
    target: options.Target = None,
    best_known: options.BestKnown = None,
    plans: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Another program's plans, to check and compare. May be repeated."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The first seed. Default: 0.")] = None,
    islands: options.Islands = None,
    algorithm: options.Algorithm = None,
    backend: options.Backend = None,
    address: options.Address = None,
    tracking_uri: options.TrackingUri = None,
    experiment: options.Experiment = None,
    no_tracking: options.NoTracking = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Skip the runs that DIR holds, unless they have changed.")
    ] = False,
    terminal: options.Terminal = None,
    assignments: options.Set = None,
    *,
    reading: dict[str, Any],
    start_from: options.StartFrom = None,
    now: options.Now = None,
    berth_change: options.BerthChange = None,
    start_change: options.StartChange = None,
    metre_change: options.MetreChange = None,
    wait: options.Wait = None,
    robust: options.Robust = False,
    delays: DelayFlags,
) -> None:
    """Solve many instances with several configurations and seeds."""
    from rich.console import Console

    from bapga.cli.closing import print_next_steps
    from bapga.experiments.comparison.standings import STANDINGS_NAMES
    from bapga.formats.figures_by_name import BEST_COST_WORDS, read_figures
    from bapga.formats.outputs import refuse_inputs
    from bapga.report.progress import ProgressPrinter

    settings: dict[str, Any] = {"time_limit": time_limit, "generations": generations, "gap": options.gap_share(gap)}
    settings |= {"seed": seed, "islands": islands, "algorithm": algorithm, "backend": backend, "address": address}
    settings |= {"tracking": False if no_tracking else None, "tracking_uri": tracking_uri, "experiment": experiment}
    settings |= {"robust": delays.for_robust(robust, terminal, reading)}
    known = None if best_known is None else read_figures(best_known, BEST_COST_WORDS)
    refuse_inputs(persistent_path(out), STANDINGS_NAMES, [best_known])
    with ProgressPrinter(Console(stderr=True), functools.partial(_print_result, known)) as progress:
        result = bapga.solve_batch(
            instances,
            config or (),
            out=out,
            seeds=seeds,
            cpus_per_run=cpus_per_run,
            resume=resume,
            listeners=[progress],
            terminal=terminal,
            **delays.left_for_instance(terminal, reading),
            start_from=start_from,
            now=now,
            berth_change=berth_change,
            start_change=start_change,
            metre_change=metre_change,
            wait=wait,
            target=target,
            plans=plans or (),
            overrides=options.overrides(assignments),
            **settings,
        )
    print_next_steps(result.summary.parent, result.run, batch=result.id)
    if result.was_interrupted:
        print("Interrupted. To go on, run the same command with --resume.")
        raise typer.Exit(options.INTERRUPTED)
    if result.tally.failed:
        raise typer.Exit(options.PART_FAILED)


def _print_result(best_known: dict[str, float] | None, result: "bapga.BatchResult") -> None:
    if not result.was_interrupted:
        _print_comparison(result.summary.parent, best_known)
    tally = result.tally
    asides = f" ({tally.skipped:,} earlier)" * bool(tally.skipped) + f", {tally.failed:,} failed" * bool(tally.failed)
    print(f"{tally.done:,} of {counted(tally.total, 'run')} done{asides}, in {result.seconds:.1f} s")
    print(printable(f"Summary: {result.summary}"))


def _print_comparison(folder: Path, best_known: dict[str, float] | None) -> None:
    """Compare the batch's configurations if it has several, and set them against any best known costs."""
    from bapga.experiments.comparison.batch_summary import folder_trials

    trials = folder_trials([folder])
    if best_known is None and (earlier := folder / "best-known.csv").exists():
        log_notice(f"{earlier} is from an earlier run. Give --best-known to renew it.")
    if len({trial.configuration for trial in trials}) > (best_known is None):
        from bapga.experiments.comparison.printing import print_comparison
        from bapga.experiments.comparison.scores import score_trials
        from bapga.experiments.comparison.standings import standings_files
        from bapga.formats.outputs import write_outputs

        print_comparison(comparison := score_trials(trials, best_known), is_brief=True)
        if comparison.standings:
            write_outputs(folder, standings_files(comparison.standings), log_notice)
            print(printable(f"Against the best known: {folder / 'best-known.csv'}, .md and .tex"))
