"""Keeps two solves or batches from writing into one folder at once."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bapga.errors import file_error
from bapga.formats.files import prepare_folder


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Create the output folder and hold it for this block. Raises InputError if it is unwritable or held already.

    The lock is the operating system's, so it ends with its process, however that ends.
    """
    prepare_folder(folder)
    path = folder.absolute() / ".lock"
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise file_error(
            folder, "another solve or batch is writing to this folder; wait for it, or give another --out"
        ) from None
    except OSError as error:
        raise file_error(path, f"cannot be locked: {error.strerror}") from None
    try:
        yield
    finally:
        # Removed while it is held: filelock turns down a lock on a file that has been unlinked.
        with suppress(OSError):
            path.unlink()
        lock.release()
