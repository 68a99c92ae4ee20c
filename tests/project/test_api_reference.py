"""The API reference, and the docstrings that it is made from."""

import griffe
import pytest
from api_reference import (
    PAGE,
    Documented,
    exported,
    fields,
    load_package,
    methods,
    nested_types,
    parameters,
    properties,
    render,
    sections,
)

import bapga

PACKAGE = load_package()
PUBLIC = [*exported(PACKAGE), *nested_types(PACKAGE)]
CLASSES = [one for one in PUBLIC if isinstance(one, griffe.Class)]


def described(one: Documented, kind: type[griffe.DocstringSection]) -> set[str]:
    """The names that have a description in the docstring's sections of this kind."""
    entries = (entry for section in sections(one) if isinstance(section, kind) for entry in section.value)
    return {entry.name.lstrip("*") for entry in entries if entry.description}


def test_the_page_is_current() -> None:
    assert PAGE.read_text(encoding="utf-8") == render(PACKAGE), "run scripts/api_reference.py"


def test_the_page_covers_every_public_name() -> None:
    assert {one.name for one in exported(PACKAGE)} == set(bapga.__all__) - {"__version__"}


@pytest.mark.parametrize("one", PUBLIC, ids=lambda one: one.name)
def test_every_parameter_is_documented(one: Documented) -> None:
    assert one.docstring
    assert described(one, griffe.DocstringSectionParameters) == {parameter.name for parameter in parameters(one)}


@pytest.mark.parametrize("one", CLASSES, ids=lambda one: one.name)
def test_every_field_is_documented(one: griffe.Class) -> None:
    assert described(one, griffe.DocstringSectionAttributes) == {field.name for field in fields(one)}


@pytest.mark.parametrize("one", CLASSES, ids=lambda one: one.name)
def test_every_method_and_property_has_a_docstring(one: griffe.Class) -> None:
    assert [member.name for member in (*methods(one), *properties(one)) if not member.docstring] == []
