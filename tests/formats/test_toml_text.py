"""The limit on the parts of a TOML key."""

import tomllib
from pathlib import Path

import pytest

import bapga
from bapga.formats.toml_text import parse_toml

DOTTED = ".".join("a" * 20_000)


@pytest.mark.parametrize(
    "line",
    [
        f"{DOTTED} = 1",
        f"[{DOTTED}]",
        f"[[{DOTTED}]]",
        f"b = {{ c = '#', {DOTTED} = 1 }}",
        " . ".join(['"a"', "'b'"] * 9000),
    ],
    ids=["key", "table", "array", "inline", "quoted"],
)
def test_a_key_of_thousands_of_parts_is_refused_before_it_is_parsed(line):
    Path("deep.toml").write_text(f'name = """it\'s "x""""\n{line}\n')
    with pytest.raises(bapga.InputError, match="the key at line 2 has more than 20 dotted parts"):
        bapga.read("deep.toml")


def test_dots_in_strings_comments_and_numbers_do_not_count():
    text = f"""
        # {DOTTED}
        one = "\\" {DOTTED}"
        two = '''
        {DOTTED} = 1'''
        three = [{"1.5, " * 100}]
        "{DOTTED}".b.c = 2027-03-01T08:00:00.5
    """
    assert parse_toml(text) == tomllib.loads(text)
