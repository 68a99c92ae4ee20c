"""The `bapga` command. Each subcommand imports what it needs when it runs, so that --help answers at once."""

import time

from bapga.runtime.process_tuning import tune_process

# Time limits count from here.
COMMAND_BEGAN = time.monotonic()


def main() -> None:
    tune_process()
    from bapga.cli.app import run

    run()
