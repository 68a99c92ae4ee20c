"""SQLite stores that are moved or copied."""

import shutil
import tarfile
from pathlib import Path

import pytest
from mlflow import MlflowClient
from support import PAPER_10, ROOT, solve_here

import bapga
from bapga.tracking.relocation import local_folder
from bapga.tracking.store import resolve_uri

pytestmark = pytest.mark.slow

QUICK = {"algorithm": "fcfs", "backend": "local"}


def solve_into(store, **options):
    return solve_here(PAPER_10, **QUICK, tracking=True, tracking_uri=store, **options)


def artifact_folders(store):
    client = MlflowClient(resolve_uri(store))
    runs = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    return {run.info.run_id: local_folder(run.info.artifact_uri) for run in runs}


def assert_all_beside(store, count):
    folders = artifact_folders(store)
    assert len(folders) == count
    assert all(folder.is_relative_to(Path(store).absolute()) and any(folder.iterdir()) for folder in folders.values())


def content_of(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("option", ["", "?timeout=20"], ids=["plain", "with an option"])
def test_a_moved_store_keeps_its_artifacts_and_takes_new_runs(option):
    first = solve_into("old place")
    solve_into("old place", experiment="Default")
    Path("old place").rename(new := "nëw 100%'s")
    for experiment in ("bapga", "Default", "another"):
        assert solve_into(f"sqlite:///{new}/mlflow.db{option}", experiment=experiment).run
    assert [path.name for path in Path().iterdir()] == [new]
    assert_all_beside(new, 5)
    plan = MlflowClient(resolve_uri(new)).download_artifacts(first.run.run_id, "plan.json", ".")
    assert bapga.read_plan(plan) == first.plan


def test_comparing_a_released_store_points_it_at_its_artifacts():
    with tarfile.open(ROOT / "tests/stored/mlflow-store.tar.xz") as archive:
        archive.extractall("fetched", filter="data")
    bapga.compare("fetched")
    assert_all_beside("fetched", 4)
    solve_into("fetched"), solve_into("fetched", experiment="Default")
    assert_all_beside("fetched", 6)


@pytest.mark.sidecar  # MLflow remembers where a run's artifacts are, for as long as its process lasts.
@pytest.mark.parametrize("left_out", ["", "mlartifacts"])
def test_a_copy_leaves_the_original_alone(left_out):
    batch = bapga.solve_batch(PAPER_10, **QUICK, tracking_uri="original")
    shutil.copytree("original", "copy", ignore=shutil.ignore_patterns(left_out))
    before = content_of("original")
    # Resuming reopens the parent run, and rewrites its summary.
    resumed = bapga.solve_batch(PAPER_10, **QUICK, tracking_uri="copy", seeds=2, resume=True)
    assert resumed.run.run_id == batch.run.run_id
    assert content_of("original") == before
    folders = artifact_folders("copy")
    assert len((folders[batch.run.run_id] / "summary.csv").read_text().splitlines()) == 3
    assert sum(folder.is_relative_to(Path.cwd() / "original") for folder in folders.values()) == bool(left_out)

    shutil.copytree("original/mlartifacts", "copy/mlartifacts", dirs_exist_ok=True)
    bapga.compare("copy")
    assert_all_beside("copy", 3)


@pytest.mark.parametrize("name", ["files", "mlartifacts"])
def test_a_location_that_the_user_chose_is_kept(name):
    chosen = Path("big disk", name).absolute()
    solve_into("store")
    MlflowClient(resolve_uri("store")).create_experiment("own", chosen.as_uri())
    solve_into("store", experiment="own")
    Path("store").rename("moved")
    solve_into("moved", experiment="own")
    assert len(list(chosen.glob("*/artifacts/plan.json"))) == 2
