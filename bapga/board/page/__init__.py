"""Renders the board's page: one document with the report's drawing code, and the board's own scripts."""

from bapga.model.delays import Delays
from bapga.report.page.templates import asset, chart_script, inline_script, template

_HERE = "bapga.board.page"
_SCRIPTS = ("elements", "connection", "marks", "dragging", "keys", "causes", "vessel_form", "panel", "dialogs", "board")


def board_html(delays: Delays) -> str:
    script = chart_script() + "".join(asset(f"{name}.js", _HERE) for name in _SCRIPTS)
    return template("board.html", _HERE, own_style=asset("board.css", _HERE), **inline_script(script)).render(
        delays=delays
    )
