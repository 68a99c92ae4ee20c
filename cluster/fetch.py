"""Runs `bapga fetch` from this checkout, on a machine that has Ray but need not have bapga."""

import argparse
import sys
import types
from pathlib import Path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("remote", nargs="+", help="as the job printed them, or as given to --out")
    parser.add_argument("target", type=Path, help="a folder here; files of the same name are replaced")
    parser.add_argument("--address", help="the dashboard's; by default as for `ray job`, else http://127.0.0.1:8265")
    options = parser.parse_args()
    # The package without its __init__.py, which needs a library that does not come with Ray.
    package = sys.modules["bapga"] = types.ModuleType("bapga")
    package.__path__ = [str(Path(__file__).resolve().parents[1] / "bapga")]
    from bapga.errors import BapgaError
    from bapga.model.text import printable
    from bapga.runtime.fetching.transfer import fetch_and_report
    from bapga.tracking.relocation import relocate_fetched

    try:
        code = max(fetch_and_report(path, options.target, options.address) for path in options.remote)
    except BapgaError as error:
        parser.exit(2, f"error: {printable(str(error))}\n")
    relocate_fetched(options.target, options.remote)
    return code


if __name__ == "__main__":
    sys.exit(main())
