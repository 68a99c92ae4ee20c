"""Writes into a folder as a running job does, until it is stopped: `python busy_writer.py FOLDER`."""

import itertools
import sqlite3
import sys
import time
from pathlib import Path

folder = Path(sys.argv[1])
store = sqlite3.connect(folder / "mlflow.db")
# With so small a cache, a transaction changes the file long before it ends.
store.executescript("PRAGMA cache_size = 1; CREATE TABLE steps (step INTEGER, filler BLOB)")
with (folder / "progress.log").open("w", buffering=1) as log:
    for step in itertools.count():
        (folder / "draft").write_text(f"{step}\n" * 20_000)
        (folder / "draft").replace(folder / "checkpoint")
        (folder / "mlartifacts" / f"step-{step}").write_text(str(step))
        with store:
            store.executemany("INSERT INTO steps VALUES (?, zeroblob(2000))", [(step,)] * 10)
            print(step, file=log)
            time.sleep(0.01)
        time.sleep(0.01)
