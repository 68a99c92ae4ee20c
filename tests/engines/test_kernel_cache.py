import os
import subprocess
import sys

KERNEL = """
from typing import NamedTuple
from bapga.engines.base.jit import kernel

class Pair(NamedTuple):
    one: int
    other: int

@kernel
def total(pair):
    return pair.one + pair.other
"""


def test_a_module_that_has_moved_does_not_load_the_cache_of_its_former_place(tmp_path):
    for package in ("before", "after"):
        (folder := tmp_path / package / package).mkdir(parents=True)
        (folder / "pairs.py").write_text(KERNEL)
        code = f"from {package}.pairs import *; print(total(Pair(1, 2)))"
        environment = os.environ | {"BAPGA_CACHE_DIR": str(tmp_path / "cache")}
        assert subprocess.check_output([sys.executable, "-c", code], cwd=folder.parent, env=environment) == b"3\n"
    assert len(list((tmp_path / "cache").rglob("*.nbi"))) == 2
