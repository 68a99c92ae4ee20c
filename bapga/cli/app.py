"""The subcommands, and errors as one message with an exit code."""

import re
import sys
from typing import Annotated

import typer

from bapga.cli.batch import batch
from bapga.cli.check import check
from bapga.cli.compare import compare
from bapga.cli.compile import compile
from bapga.cli.explain import explain
from bapga.cli.fetch import fetch
from bapga.cli.generate import generate
from bapga.cli.init import init
from bapga.cli.report import report
from bapga.cli.serve import serve
from bapga.cli.simulate import simulate
from bapga.cli.solve import solve
from bapga.cli.study import study
from bapga.cli.upload import upload
from bapga.errors import BapgaError, InputError, NoPlanError
from bapga.model.text import printable
from bapga.version import __version__

BAD_INPUT, NO_PLAN = 2, 3
# Any other setting has the flag that its last key spells, as replan.berth_change has --berth-change.
_OTHER_FLAGS = {"notice_hours": "--notice", "tracking.uri": "--tracking-uri"}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    solve,
    init,
    serve,
    batch,
    check,
    report,
    explain,
    simulate,
    study,
    generate,
    compare,
    upload,
    fetch,
    compile,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bapga {__version__}")
        raise typer.Exit


@app.callback()
def _bapga(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan berths and quay cranes for a container terminal.

    Exit codes: 0 done, 1 a checked plan breaks a rule or part of a batch, study or fetch failed, 2 bad input, 3 no
    feasible plan found.
    """


def _message(error: BapgaError, arguments: list[str]) -> str:
    """Return the error's text, with each setting that the command line gave named by its flag."""
    text, typed = str(error), {argument.partition("=")[0] for argument in arguments}
    for fault in error.faults if isinstance(error, InputError) else ():
        if fault.field and not (fault.file or fault.vessel or fault.berth):
            flag = _OTHER_FLAGS.get(fault.field, f"--{fault.field.rpartition('.')[2].replace('_', '-')}")
            if flag in typed:
                text = re.sub(rf"(?m)^(?:options: )?( *){re.escape(fault.field)}:", rf"\1{flag}:", text)
    return text


def run(arguments: list[str], began: float) -> None:
    """Run a command whose time limit counts from the moment `began`, and exit with its code."""
    try:
        app(arguments, prog_name="bapga", obj=began)
    except BapgaError as error:
        print(f"error: {printable(_message(error, arguments))}", file=sys.stderr)
        sys.exit(NO_PLAN if isinstance(error, NoPlanError) else BAD_INPUT)
