"""Runs the packing job on the head and downloads its archive, both through Ray's dashboard."""

import base64
import inspect
import json
import os
import re
import shlex
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import requests
from ray.exceptions import AuthenticationError, RayError
from ray.job_submission import JobSubmissionClient

from bapga.errors import BackendError, InputError
from bapga.runtime.fetching import packing

DEFAULT_ADDRESS = "http://127.0.0.1:8265"
ADDRESS_VARIABLES = ("RAY_API_SERVER_ADDRESS", "RAY_ADDRESS")
# To connect, and then for each part of an answer.
TIMEOUT_SECONDS = (10, 60)
# Ray's own default would cut a download off after 30 s.
DOWNLOAD_SECONDS = 24 * 3600
POLL_SECONDS = 0.2
RELISTING_SECONDS = 8
_RAY_ERRORS = (AssertionError, OSError, RuntimeError, ValueError, RayError)


class RemoteArchive(NamedTuple):
    """An archive on a node. `file` is its path below Ray's log folder."""

    node_id: str
    file: str
    size: int
    sha256: str


class _Client(JobSubmissionClient):
    """Ray's client, with time limits and with a download that does not pass through memory as a whole."""

    def _do_request(self, method: str, endpoint: str, **options: Any) -> requests.Response:
        return super()._do_request(method, endpoint, **{"timeout": TIMEOUT_SECONDS, **options})

    def log_file(self, node_id: str, file: str) -> Iterator[bytes]:
        query = {"node_id": node_id, "filename": file, "lines": "-1", "timeout": str(DOWNLOAD_SECONDS)}
        with requests.get(
            f"{self.get_address()}/api/v0/logs/file",
            params=query,
            headers=self._headers,
            cookies=self._cookies,
            timeout=TIMEOUT_SECONDS,
            stream=True,
        ) as response:
            if not response.ok:
                self._raise_error(response)
            yield from response.iter_content(packing.BLOCK)


class Dashboard:
    """A cluster's dashboard, at `address` or else where `ray job` would look. Its failures raise BackendError."""

    def __init__(self, address: str | None) -> None:
        self._address = address or next(filter(None, map(os.environ.get, ADDRESS_VARIABLES)), DEFAULT_ADDRESS)
        # Ray would prefer these variables to the address that it is given.
        hidden = {name: os.environ.pop(name) for name in ADDRESS_VARIABLES if name in os.environ}
        try:
            with self._errors("cannot be reached"):
                self._client = _Client(self._address)
        finally:
            os.environ.update(hidden)

    @contextmanager
    def packed(self, remote: str) -> Iterator[RemoteArchive]:
        """Pack the path on the head, and remove the job and its archive after this block.

        Raises InputError if the head cannot pack the path.
        """
        job = f"bapga-fetch-{uuid.uuid4().hex}"
        try:
            with self._errors("did not run the job that packs the files"):
                self._submit(job, remote)
                answer = self._wait_for_answer(job)
                node_id = self._client.get_job_info(job).driver_node_id or ""
            if "error" in answer:
                raise InputError(answer["error"])
            yield RemoteArchive(node_id, **answer)
        finally:
            # A job that cannot be stopped removes its archive by itself.
            with suppress(*_RAY_ERRORS):
                self._remove(job)

    def download(self, archive: RemoteArchive, path: Path) -> None:
        """Write the archive to the path. Raises BackendError unless it arrives as it was packed."""
        with path.open("wb") as file:
            arrived = packing.measure(self._blocks(archive), file)
        if arrived != (archive.size, archive.sha256):
            raise BackendError(
                f"the archive was damaged on its way: {arrived[0]:,} of {archive.size:,} bytes arrived, and the "
                "checksum differs; fetch it again"
            )

    def _blocks(self, archive: RemoteArchive) -> Iterator[bytes]:
        with self._errors("broke off the download"):
            yield from self._client.log_file(archive.node_id, archive.file)

    def _submit(self, job: str, remote: str) -> None:
        # In base64, since Ray expands `$NAME` in a variable's value.
        script = base64.b64encode(inspect.getsource(packing).encode()).decode()
        loader = "import base64, os; exec(base64.b64decode(os.environ['BAPGA_FETCH_SCRIPT']))"
        # As JSON the path is ASCII, whatever the head's locale.
        arguments = shlex.join(["-I", "-S", "-X", "utf8", "-c", loader, json.dumps(remote)])
        self._client.submit_job(
            submission_id=job,
            entrypoint=f'exec "$(command -v python3 || echo python)" {arguments}',
            runtime_env={"env_vars": {"BAPGA_FETCH_SCRIPT": script}},
        )

    def _wait_for_answer(self, job: str) -> dict[str, Any]:
        while True:
            info = self._client.get_job_info(job)
            log = "" if info.status == "PENDING" else self._client.get_job_logs(job)
            if found := re.search(rf"^{packing.ANSWER_MARK}(.*)\n", log, re.MULTILINE):
                return dict(json.loads(found[1]))
            if info.status.is_terminal():
                raise RuntimeError((info.message or str(info.status)).strip().splitlines()[-1])
            time.sleep(POLL_SECONDS)

    def _remove(self, job: str) -> None:
        self._client.stop_job(job)
        give_up = time.monotonic() + TIMEOUT_SECONDS[0]
        while not self._client.get_job_status(job).is_terminal() and time.monotonic() < give_up:
            time.sleep(POLL_SECONDS)
        self._client.delete_job(job)
        # Ray's monitor notices the job's end a second or two late, and then lists a deleted job again, as failed.
        give_up = time.monotonic() + RELISTING_SECONDS
        while time.monotonic() < give_up:
            time.sleep(POLL_SECONDS)
            with suppress(RuntimeError):
                self._client.delete_job(job)
                return

    @contextmanager
    def _errors(self, failure: str) -> Iterator[None]:
        dashboard = f"the dashboard at {re.sub(r'(?<=://)[^/]*@', '', self._address)}"
        try:
            yield
        except AuthenticationError:
            raise BackendError(
                f"the token for {dashboard} is missing or wrong: put the cluster's in ~/.ray/auth_token or "
                "RAY_AUTH_TOKEN, or set RAY_AUTH_MODE=disabled if it has none"
            ) from None
        except (ConnectionError, requests.ConnectionError, requests.Timeout):
            raise BackendError(
                f"{dashboard} {failure}: it does not answer; check --address, and the tunnel if there is one"
            ) from None
        except _RAY_ERRORS as error:
            hint = "" if self._address.startswith("http") else "\nA dashboard's address begins with http://."
            raise BackendError(f"{dashboard} {failure}: {error}{hint}") from None
