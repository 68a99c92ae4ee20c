"""The `bapga` command. Each subcommand imports what it needs when it runs, so that --help answers at once."""

from bapga.cli.start import COMMAND_BEGAN
from bapga.runtime.process_tuning import tune_process

__all__ = ["COMMAND_BEGAN", "main"]


def main() -> None:
    tune_process()
    from bapga.cli.app import run

    run()
