"""A fetch from start to end: pack on the head, download, check, and move into place."""

import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from bapga.errors import InputError, file_error
from bapga.model.text import counted, printable
from bapga.runtime.fetching.dashboard import Dashboard
from bapga.runtime.fetching.unpacking import extract, install


def fetch_and_report(remote: str, destination: Path, address: str | None) -> int:
    """Copy a file, or a folder's contents, from the head into the destination folder, and print what happened.

    Returns the exit code: 0, or 1 if the head has files that could not be copied.
    """
    if not remote:
        raise InputError("the path on the head is empty; give . for all results")
    dashboard = Dashboard(address)
    try:
        with ExitStack() as stack:
            with dashboard.packed(remote) as archive:
                destination.mkdir(parents=True, exist_ok=True)
                # In the destination, so that a rename can bring each file into place.
                staging = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".fetch-", dir=destination)))
                dashboard.download(archive, download := staging / "archive.zip")
            manifest = extract(download, staging)
            replaced = install(manifest, staging, destination)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise file_error(destination, f"cannot take the files: {cause}") from None
    for warning in (*manifest["notes"], *manifest["left_out"]):
        print(printable(f"warning: {warning}"), file=sys.stderr)
    count = len(manifest["files"])
    print(printable(f"{counted(count, 'file')} {'is' if count == 1 else 'are'} in {destination}"))
    if replaced:
        print(printable(f"The local files that they replaced are in {replaced}"))
    return 1 if manifest["left_out"] else 0
