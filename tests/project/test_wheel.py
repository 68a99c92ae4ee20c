"""The built wheel, installed read-only in an environment that cannot see the checkout."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from processes import Sandbox, environment_with
from support import ROOT

from bapga.algorithms.kernel_sets import ALL_KERNELS
from bapga.engines.base.compiling import load_kernels
from bapga.runtime.kernel_cache import cache_root

pytestmark = pytest.mark.slow


def test_the_wheel_generates_and_solves_on_ray_with_mlflow():
    """It has only the packages that it declares, as in the Docker image, whose own command runs here too."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    python = environment_with(Path("bare").absolute(), ["pip", *declared])
    image_command = re.search(r"(?m)^RUN (bapga .*)", (ROOT / "cluster/Dockerfile").read_text())[1]
    pip = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([sys.executable, *pip, "wheel", "--no-deps", "--no-index", "--no-build-isolation", ROOT], check=True)
    subprocess.run([python, *pip, "install", "--no-deps", "--no-index", *Path().glob("*.whl")], check=True)
    [package] = Path("bare").absolute().glob("lib/*/site-packages/bapga")
    assert (package / "py.typed").exists()

    # The user's cache, to which a read-only package falls back, is spared the compiling.
    load_kernels(ALL_KERNELS)
    shutil.copytree(cache_root(), "cache/bapga")
    script = f"""
        mount --bind {package} {package} && mount -o remount,ro,bind {package}
        bare/bin/bapga generate --vessels 12 --out calls.json
        bare/bin/bapga solve calls.json --generations 1 --backend ray
        bare/bin/bapga compare
        bare/bin/{image_command}
        bare/bin/bapga check "$0/clean.csv" results/calls/plan.csv --terminal "$0/terminal.toml" || true
    """
    with Sandbox(XDG_CACHE_HOME=Path("cache").absolute(), BAPGA_CACHE_DIR="", PYTHONPATH="") as sandbox:
        code, output = sandbox.run("sh", "-ec", script, ROOT / "configs/calls")
    assert code == 0, output
    assert "Ray actor" in output
    assert "MLflow run" in output
    assert "Compiling" not in output
    assert f"The compiled searches are in {Path.cwd()}/cache/bapga." in output
    assert "calls from row 2 on" in output
    assert Path("results/calls/report.html").exists()
