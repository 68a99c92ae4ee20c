"""Turns Ray's failures into errors that name their cause."""

import re

from bapga.errors import BackendError

NOT_A_NODE = (
    "this machine is not one of its nodes. Use `ray job submit`, or the address ray://HEAD:10001, or add this machine "
    "with `ray start --address HEAD:6379 --num-cpus 0` (see docs/cluster.md)"
)

# A longer message keeps its beginning and its end.
MOST_HEAD, MOST_TAIL = 300, 900

# A traceback's heading, or one of its frames with the source lines below it.
_FRAMES = re.compile(
    r"^(?:Traceback \(most recent call last\):|During handling of the above.*|The above exception was.*"
    r'|( +)File ".*(?:\n\1 +.*)*)$',
    re.MULTILINE,
)


class RayUnusableError(BackendError):
    """Ray cannot be used. `cause` is the reason, without the address that the message has."""

    def __init__(self, address: str | None, cause: str, preface: str = "") -> None:
        super().__init__(f"{preface}{f'the Ray cluster at {address}' if address else 'Ray'} cannot be used: {cause}")
        self.address, self.cause, self._preface = address, cause, preface

    def __reduce__(self) -> tuple[type["RayUnusableError"], tuple[str | None, str, str]]:
        return RayUnusableError, (self.address, self.cause, self._preface)


def error_summary(cause: object) -> str:
    """Return an error's whole message on one line, without the frames of any traceback in it."""
    text = re.sub(r"\x1b\[\d+m", "", str(cause))
    if "No module named 'bapga'" in text:
        return "bapga is not installed on its nodes; install it there, or use `ray job submit` (see docs/cluster.md)"
    if "when trying to resolve node to connect to" in text and "No node info found" in text:
        return NOT_A_NODE
    text = " ".join(_FRAMES.sub("", text).split())
    if len(text) > MOST_HEAD + MOST_TAIL:
        return f"{text[:MOST_HEAD]} ... {text[-MOST_TAIL:]}"
    return text or "it gave no reason"
