"""The `bapga` command. Each subcommand imports what it needs when it runs, so that --help answers at once."""

import gc
import io
import signal
import sys
import time

from bapga.runtime.process_tuning import tune_process


def main() -> None:
    """Run the command as a process of its own."""
    began = time.monotonic()
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    from bapga.cli.app import run

    try:
        run(sys.argv[1:], began)
    finally:
        # Collecting Numba's objects on the way out would take a noticeable part of a short run.
        gc.freeze()
