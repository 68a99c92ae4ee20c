"""Loads the pages' templates, styles and scripts."""

import base64
import functools
import hashlib
import re
from importlib import resources

import jinja2

from bapga.model.text import amount, counted, percent, plus_minus, printable, rounded
from bapga.version import __version__

_HERE = "bapga.report.page"


@functools.cache
def asset(name: str, package: str = _HERE) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def chart_script() -> str:
    """Return the scripts that draw the charts over time."""
    names = ("drawing", "lanes", "time_axis", "canvas", "berth_chart", "crane_charts", "timeline")
    return "".join(asset(f"{name}.js") for name in names)


def inline_script(source: str) -> dict[str, str]:
    """Return a page's `script` without its type comments, and the `script_digest` for its security policy."""
    script = re.sub(r"(?s)/\*\*.*?\*/\s*", "", source)
    return {"script": script, "script_digest": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}


def template(name: str, package: str = _HERE, **shared: str) -> jinja2.Template:
    """Load a template, which escapes all that it is given. It knows `style`, `version` and the `shared` texts."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {one.__name__: one for one in (amount, counted, percent, plus_minus, printable, rounded)}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment.from_string(
        asset(name, package), {"style": asset("style.css"), "version": __version__, **shared}
    )
