"""Copies a results folder from a cluster's head to this machine, with no more access than `ray job submit` needs."""

import argparse
import base64
import io
import os
import shlex
import sys
import tarfile
import time
from pathlib import Path

from ray.job_submission import JobSubmissionClient

# Sets the archive's lines apart from Ray's own in the job's log.
MARK = "@"


def packing_command(folder: str) -> str:
    script = (
        'cd "${BAPGA_RESULTS_DIR:-$HOME/bapga-results}" 2>/dev/null; cd -- "$0" || exit; '
        f"tar -czf - . | base64 | sed s/^/{MARK}/"
    )
    return shlex.join(["sh", "-c", script, folder])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="as the job printed it, or as it was given to --out")
    parser.add_argument("target", type=Path, help="a folder here; files of the same name are replaced")
    parser.add_argument("--address", help="the dashboard's; by default as for `ray job`, else http://127.0.0.1:8265")
    options = parser.parse_args()
    is_known = {"RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"} & os.environ.keys()
    client = JobSubmissionClient(options.address or (None if is_known else "http://127.0.0.1:8265"))
    job = client.submit_job(entrypoint=packing_command(options.folder))
    while not (status := client.get_job_status(job)).is_terminal():
        time.sleep(0.5)
    log = client.get_job_logs(job)
    client.delete_job(job)
    if status != "SUCCEEDED":
        sys.exit(f"error: the head has no folder {options.folder}")
    archive = base64.b64decode("".join(line[1:] for line in log.splitlines() if line.startswith(MARK)))
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(options.target, filter="data")
        print(f"{sum(member.isfile() for member in files)} files are in {options.target}")


if __name__ == "__main__":
    main()
