"""Uploads the runs that are kept in files because MLflow has not stored them yet."""

import contextlib
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from bapga.errors import BackendError, InputError
from bapga.model.text import log_notice
from bapga.tracking.link import WRITER, NoLink, StoreLink, StoreTimeoutError
from bapga.tracking.pending import FOLDER_NAME, claim, remove_if_empty, waiting_in

# After this many failures in a row, the store is assumed to be at fault and the upload stops.
MOST_FAILURES = 3


def upload(folder: str | PathLike[str], tracking_uri: str | None = None, *, experiment: str | None = None) -> int:
    """Upload the runs that MLflow did not store during a solve or a batch, and delete their files.

    A run that the store has in part is completed, and no run is stored twice.

    Args:
        folder: The output folder of the solve or the batch, or the mlflow-pending folder in it.
        tracking_uri: The MLflow store. By default MLFLOW_TRACKING_URI, else ./mlflow.db.
        experiment: The experiment to store the runs in. By default, each run's own.

    Returns:
        The number of runs uploaded, which is 0 if none was waiting.

    Raises:
        InputError: `folder` is not a folder, or `tracking_uri` is not a usable address.
        BackendError: The store did not take every run. The files of the others are kept.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. One that held waiting runs is removed when all are uploaded")
    folder = folder if folder.resolve().name == FOLDER_NAME else folder / FOLDER_NAME
    # Mark every run as begun, since the folder may be a copy of one that was already uploaded.
    count = len([claim(path) for path in list(waiting_in(folder))])
    if count:
        link = StoreLink(WRITER, tracking_uri)
        try:
            if notice := link.answer(link.call("migration_notice")):
                log_notice(notice)
            upload_waiting(link, folder, experiment=experiment, timeout=300)
        except BackendError as error:
            left = len(list(waiting_in(folder)))
            raise BackendError(f"MLflow at {link.shown_uri} did not store {left} of {count} runs: {error}") from None
        finally:
            link.close()
        remove_if_empty(folder)
    return count


def upload_waiting(
    link: StoreLink | NoLink,
    folder: Path,
    should_stop: Callable[[], bool] = lambda: False,
    *,
    experiment: str | None = None,
    timeout: float = 20,
) -> None:
    """Try to upload each run in the folder. If any fails, raises BackendError for the last failure."""
    failures, failure = 0, None
    for path in list(waiting_in(folder)):
        if failures == MOST_FAILURES or should_stop():
            break
        try:
            # Another upload may have taken the file.
            with contextlib.suppress(FileNotFoundError):
                claimed, may_exist = claim(path.absolute())
                link.answer(link.call("upload", claimed, may_exist, experiment), timeout)
                claimed.unlink()
            failures = 0
        except StoreTimeoutError:
            raise
        except (BackendError, OSError) as error:
            failures, failure = failures + 1, BackendError(str(error))
    if failure:
        raise failure
