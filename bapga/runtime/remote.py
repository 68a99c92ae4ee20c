"""Runs a task in another process. Tasks and results are sent as pickled bytes.

The sidecar that talks to Ray never unpickles them, so it need not import Numba. It also keeps arrays writable. Arrays
that Ray unpickles are read-only, and Numba would compile every kernel again for that type.
"""

import functools
import pickle
import socket
from typing import Any

from bapga.runtime.cancellation import CancelToken
from bapga.runtime.machine import process_name
from bapga.runtime.pool import Work, Worker
from bapga.runtime.process_tuning import tune_process
from bapga.version import __version__

pack, unpack = pickle.dumps, pickle.loads


def prepare_process(drivers_version: str) -> None:
    """Tune a worker's process. Raises RuntimeError if its version of bapga differs from the driver's."""
    if drivers_version != __version__:
        raise RuntimeError(f"{socket.gethostname()} has bapga {__version__}, but the driver has {drivers_version}")
    tune_process()


def run_packed(work: Work, task: bytes, shared: bytes | None, drivers_version: str = __version__) -> bytes:
    prepare_process(drivers_version)
    return pack(Worker(process_name(), CancelToken(), _unpacked_once(shared)).run(work, unpack(task)))


@functools.lru_cache(maxsize=1)
def _unpacked_once(shared: bytes | None) -> Any:
    return None if shared is None else unpack(shared)
