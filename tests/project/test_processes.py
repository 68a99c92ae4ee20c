"""The tests' own process helpers."""

import subprocess
import sys

from processes import Sandbox
from support import ROOT

ORPHAN_A_PROCESS = """
from processes import Sandbox, read_until

with Sandbox() as sandbox:
    entered = sandbox.start("sh", "-c", "echo up; exec sleep 999")
    read_until(entered, "up")
    entered.kill()
    entered.wait()
"""


def test_a_sandbox_closes_under_a_first_process_that_reaps_no_orphans():
    Sandbox().close()
    as_first_process = "unshare", "--map-root-user", "--pid", "--fork", "--mount-proc", "--kill-child"
    subprocess.run(
        [*as_first_process, sys.executable, "-c", ORPHAN_A_PROCESS], cwd=ROOT / "tests", check=True, timeout=120
    )
