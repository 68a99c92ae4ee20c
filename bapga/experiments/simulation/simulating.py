"""Wires one simulation together: its inputs, its pool, its files and its MLflow run."""

from collections.abc import Iterable
from datetime import datetime
from os import PathLike
from pathlib import Path

from bapga.errors import InputError
from bapga.experiments.simulation.planned_calls import PlannedCalls
from bapga.experiments.simulation.settings import Settings
from bapga.experiments.simulation.summary import summarise
from bapga.experiments.simulation.tasks import run_tasks
from bapga.formats.configs import override
from bapga.formats.files import prepare_folder
from bapga.formats.instances import read
from bapga.formats.outputs import refuse_inputs, write_outputs
from bapga.formats.plans import read_plan
from bapga.formats.validation import validate
from bapga.formats.warm_starts import read_warm_start
from bapga.model.arguments import checks_arguments
from bapga.model.config import Backend, Config
from bapga.model.delays import Delays
from bapga.model.instance import Instance
from bapga.model.listener import Listener, ListenerGroup
from bapga.model.plan import Plan
from bapga.model.simulation import Policy, Simulation
from bapga.model.text import counted
from bapga.report.simulation import SIMULATION_NAMES, simulation_files
from bapga.runtime.cancellation import CancelToken, cancel_on_signals
from bapga.runtime.deadline import Deadline
from bapga.runtime.ray_job import how_to_fetch, persistent_path
from bapga.tracking.simulation_record import end_simulation_record, simulation_record
from bapga.tracking.store import store_file
from bapga.tracking.tracker import Tracker

FileName = str | PathLike[str]


@checks_arguments
def simulate(
    instance: Instance | FileName,
    plan: Plan | FileName,
    *,
    late_share: float | None = None,
    mean_delay: float | None = None,
    delays: Delays | FileName | None = None,
    policies: Policy | Iterable[Policy] | None = None,
    scenarios: int | None = None,
    seed: int | None = None,
    replan_interval: float | None = None,
    notice_hours: float | None = None,
    now: float | datetime | str | None = None,
    out: FileName | None = None,
    backend: Backend | None = None,
    address: str | None = None,
    wait: float | None = None,
    tracking: bool | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    listeners: Iterable[Listener] = (),
    cancel: CancelToken | None = None,
) -> Simulation:
    """Play a plan through delay scenarios, and find what it really costs under each policy.

    The figures depend on the seed and the settings, and not on the back end.

    Args:
        instance: An instance, or the path of an instance file. For a call list, `read` it first.
        plan: A valid plan for it, or the path of its plan.json or plan.csv.
        late_share: The chance that a vessel is late. By default 0.4.
        mean_delay: The mean hours by which a late vessel is late. By default 5.
        delays: In place of those two, a model of the delays, or the path of a history for `read_delays`.
        policies: Any of "hold", "replan" and "fcfs". By default all three.
        scenarios: How many each policy plays. By default 100.
        seed: For the scenarios. By default 0.
        replan_interval: The hours between two plans of "replan". By default 8.
        notice_hours: How long before its scheduled arrival "replan" hears that a vessel is late. By default 24.
        now: Vessels that have arrived by then are not delayed. By default that of a replan.
        out: A folder for simulation.json and simulation.html. By default, no file is written.
        backend: "ray" or "local". By default Ray if a cluster is at hand, or if the work is worth starting one.
        address: Of a running Ray cluster, as for `solve`.
        wait: How long to queue for a CPU of the cluster, in seconds. By default 900.
        tracking: Whether to log to MLflow. By default true.
        tracking_uri: The MLflow store. By default MLFLOW_TRACKING_URI, else ./mlflow.db.
        experiment: The MLflow experiment. By default the one that MLflow is set to, else "bapga".
        listeners: They hear notices, warnings, `simulation_finished`, and `batch_advanced`, whose runs are the
            scenarios of all policies.
        cancel: A token with which to stop. The scenarios played by then are summed up. Ctrl-C and SIGTERM set it too.

    Returns:
        The figures of each policy.

    Raises:
        InputError: If a file, an option or the folder cannot be used, or the plan breaks a rule.
        BackendError: If Ray cannot be used.
        KeyboardInterrupt: If it is cancelled before every policy has played a scenario.
    """
    if out is not None:
        refuse_inputs(Path(out), SIMULATION_NAMES, [instance, plan, delays])
    if delays is not None and (late_share, mean_delay) != (None, None):
        raise InputError("delays: replaces late_share and mean_delay; give one or the other")
    if delays is not None and not isinstance(delays, Delays):
        from bapga.formats.calls.history import read_delays

        delays = read_delays(delays)
    chosen = None if policies is None else [policies] if isinstance(policies, str) else list(dict.fromkeys(policies))
    stated = {
        "policies": chosen,
        "scenarios": scenarios,
        "seed": seed,
        "replan_interval": replan_interval,
        "notice_hours": notice_hours,
    }
    model = (
        delays.model_dump(include=set(Delays.model_fields))
        if delays
        else {"late_share": late_share, "mean_delay": mean_delay}
    )
    settings = validate(
        Settings, {key: value for key, value in stated.items() if value is not None} | {"delays": model}, None
    )
    where = {"backend": backend, "address": address, "wait": wait}
    config = override(Config(), {**where, "tracking": tracking, "tracking_uri": tracking_uri, "experiment": experiment})
    instance = instance if isinstance(instance, Instance) else read(instance)
    plan, listener = plan if isinstance(plan, Plan) else read_plan(plan, instance), ListenerGroup(listeners)
    calls = PlannedCalls.of(instance, plan, _time_of(instance, now))
    folder = None if out is None else persistent_path(Path(out))
    with cancel_on_signals(cancel := cancel or CancelToken()):
        return _run(instance, plan, calls, settings, config, folder, listener, cancel)


def _time_of(instance: Instance, now: float | datetime | str | None) -> float | datetime | None:
    warm_start = read_warm_start(instance, None, now)
    # Refuses a time of the wrong kind.
    warm_start.now_hour(instance)
    return warm_start.now


def _run(
    instance: Instance,
    plan: Plan,
    calls: PlannedCalls,
    settings: Settings,
    config: Config,
    out: Path | None,
    listener: Listener,
    cancel: CancelToken,
) -> Simulation:
    if not calls.left.vessels:
        raise InputError("every vessel of the plan has begun, so no delay can change it")
    if out:
        prepare_folder(out)
    sizes = f"{counted(settings.scenarios, 'scenario')} under {', '.join(settings.policies)}"
    listener.notice(f"{instance.name}: {sizes}, with {settings.delays}.")
    if notice := out and how_to_fetch(out, store_file(config.tracking)):
        listener.notice(notice)
    parameters = settings.model_dump(exclude={"delays"}) | settings.delays.settings()
    record, simulation, files = simulation_record(instance, plan, parameters), None, {}
    tracker = Tracker(config.tracking, out, listener, cancel) if config.tracking.enabled else None
    try:
        if tracker:
            tracker.open(record, Deadline(float("inf"), cancel))
        if not (simulation := summarise(calls, settings, run_tasks(calls, settings, config, listener, cancel))):
            raise KeyboardInterrupt
        files = simulation_files(simulation) if out or tracker else {}
        if out:
            write_outputs(out, files, listener.warning)
        listener.simulation_finished(simulation)
    finally:
        end_simulation_record(record, simulation, files, is_cancelled=cancel.is_cancelled)
        run = tracker.close() if tracker else None
    return simulation.model_copy(update={"run": run})
