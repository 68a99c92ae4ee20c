"""Keeps the results of long runs, so that a benchmark that was interrupted goes on where it stopped.

A result counts only for the source code that it was measured with. Delete the file to measure everything again.
"""

import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from measure import SCRIPTS, CommandRun, whole_command
from peer_command import PeerRun, run_peer

LOG = Path("results/benchmarks/runs.jsonl")


def logged_command(path: Path, seconds: float, seed: int, waits_for_ray: bool = True) -> CommandRun:
    return CommandRun(*_once(SCRIPTS.parent / "bapga", whole_command, path, seconds, seed, waits_for_ray))


def logged_peer(peer: str, path: Path, seconds: float, seed: int, window: int) -> PeerRun:
    return PeerRun(*_once(SCRIPTS / "peers", run_peer, peer, path, seconds, seed, window))


def _once(code: Path, run: Callable[..., tuple[Any, ...]], *arguments: Any) -> list[Any]:
    key = [_digest(code), *(one.stem if isinstance(one, Path) else one for one in arguments)]
    for entry in map(json.loads, LOG.read_text().splitlines() if LOG.exists() else ()):
        if entry["key"] == key:
            return entry["result"]
    result = list(run(*arguments))
    LOG.parent.mkdir(parents=True, exist_ok=True)
    with LOG.open("a") as file:
        print(json.dumps({"key": key, "result": result}), file=file)
    return result


@functools.cache
def _digest(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))).hexdigest()[:12]
