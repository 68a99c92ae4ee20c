"""Turns a call's named section of a quay into its berth and its metres."""

from collections.abc import Sequence
from typing import Any

from bapga.formats.calls.berth_works import is_works
from bapga.formats.calls.rows import Call
from bapga.model.instance import Berth


def with_sections(call: Call, berths: Sequence[Berth]) -> Call:
    """Return the call with berths in place of the sections that it prefers or is pinned to.

    It prefers to lie from its section's start, and gets the value `section`. Pinned, it may use only that section.
    """
    values: dict[str, Any] = dict(call.values)
    for berth in berths:
        sections, length = berth.sections or {}, values.get("length", 0)
        if (name := values.get("preferred_berth")) in sections:
            low, high = sections[name]
            values |= {"preferred_berth": berth.id, "section": name}
            values["preferred_metre"] = max(0.0, min(low, (berth.length or 0) - length))
            if is_works(call):
                values["length"] = high - low
        if (name := values.get("pinned_berth")) in sections:
            values |= {"pinned_berth": berth.id, "allowed_berths": [name]}
    return call._replace(values=values)
