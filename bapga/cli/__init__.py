"""The `bapga` command. Each subcommand imports what it needs when it runs, so that --help answers at once."""

import time

# Time limits count from here.
COMMAND_BEGAN = time.monotonic()


def main() -> None:
    from bapga.cli.app import run

    run()
