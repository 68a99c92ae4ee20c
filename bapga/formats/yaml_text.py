"""Parses YAML to plain data, within limits on depth and size."""

from typing import Any

import yaml

from bapga.formats.syntax import ParseError, refuse_repeated_keys

DEEPEST, MOST_VALUES = 50, 5_000_000

_Loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _TextLoader(_Loader):  # type: ignore[misc]
    """A loader that leaves scalars as text for the model to read, so that vessel NO is not false and 010 is not 8."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        keys = (key.value for key, _ in node.value if isinstance(key.value, str) and key.value != "<<")
        if not getattr(node, "merged", False):
            line = node.start_mark.line + 1
            refuse_repeated_keys(keys, f"in the entry at line {line}", line)
        return super().construct_mapping(node, deep)

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        super().flatten_mapping(node)
        vars(node)["merged"] = True


def parse_yaml(text: str) -> Any:
    """Parse YAML text. Raises ValueError for bad syntax, a repeated key or a document past the limits."""
    try:
        _check_limits(text)
        return yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise ParseError(f"{error.problem} at line {line}" if line else str(error.problem), line) from None
    except yaml.YAMLError as error:
        raise ValueError(str(error).splitlines()[0]) from None


def _check_limits(text: str) -> None:
    """Raise ValueError if the document is too deep, or too large with its aliases expanded. It expands none."""
    count, sizes, open_entries = 0, dict[str | None, int](), list[tuple[str | None, int]]()
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            open_entries.append((event.anchor, count))
            # An alias inside its own anchor would never end.
            sizes[event.anchor], count = MOST_VALUES, count + 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_entries.pop()
            sizes[anchor] = count - before
        else:
            count += 1
        if len(open_entries) > DEEPEST:
            raise ValueError(f"it is nested more than {DEEPEST} levels deep")
        if count > MOST_VALUES:
            raise ValueError(f"with its aliases written out, it has more than {MOST_VALUES:,} values")
