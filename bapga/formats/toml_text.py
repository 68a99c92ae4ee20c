"""Parses TOML to plain data, within a limit on the depth of its keys."""

import re
import tomllib
from typing import Any

from bapga.formats.syntax import ParseError

# The parser's memory grows with the square of a key's parts.
MOST_KEY_PARTS = 20

_PART = r"""(?:[\w-]++|"(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+')"""
_DOT_AND_PART = rf"(?:[ \t]*+\.[ \t]*+{_PART})"
_LONG_STRING = r'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{3,5}''' + r"|'''(?:[^']++|'(?!''))*+'{3,5}"
_LONG_KEY = rf"{_PART}{_DOT_AND_PART}{{{MOST_KEY_PARTS}}}"

# Steps over comments and strings, whose dots do not count, and never goes back.
_UP_TO_LONG_KEY = re.compile(
    rf"""(?:{_LONG_STRING}|#.*+|[^\w"'#-]++|(?!{_LONG_KEY}){_PART}{_DOT_AND_PART}*+)*+(?={_LONG_KEY})"""
)


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML text. Raises ValueError for bad syntax or a key past the limit."""
    if found := _UP_TO_LONG_KEY.match(text):
        line = text.count("\n", 0, found.end()) + 1
        raise ParseError(f"the key at line {line} has more than {MOST_KEY_PARTS} dotted parts", line)
    return tomllib.loads(text)
