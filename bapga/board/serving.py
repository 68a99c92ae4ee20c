"""Starts the board's server on loopback."""

import os
import secrets
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uvicorn

from bapga.algorithms.kernel_sets import hold_kernels, kernels_for
from bapga.board.board import Board
from bapga.board.files import read_for_board
from bapga.board.opening import default_folder, open_board
from bapga.board.routes import board_app
from bapga.board.simulating import Simulator
from bapga.engines.base.compiling import load_kernels
from bapga.errors import InputError
from bapga.formats.folder_lock import locked_folder
from bapga.model.delays import Delays

USUAL_PORT = 8642

_COMPILING = "Compiling the board's search and delays. This happens once, and takes up to two minutes."


class _Server(uvicorn.Server):
    """Ends the board's own work as soon as it is asked to stop, since a request may be waiting for that work."""

    def __init__(self, config: uvicorn.Config, board: Board, simulator: Simulator) -> None:
        super().__init__(config)
        self._board, self._simulator = board, simulator

    def handle_exit(self, sig: int, frame: Any) -> None:
        self._simulator.stop()
        self._board.stop()
        super().handle_exit(sig, frame)


def serve(
    file: Path,
    reading: dict[str, Any],
    plan_file: Path | None,
    out: Path | None,
    port: int | None,
    delays: Delays,
    say: Callable[[str], None],
) -> None:
    """Serve the board of an instance file, or of a call list and the keywords for reading it, until a signal comes.

    Raises InputError.
    """
    instance, folder = read_for_board(file, reading), out or default_folder(file)
    with locked_folder(folder), _listening(port) as listener:
        load_kernels(kernels_for(instance, "memetic") + hold_kernels(instance), announce=lambda: say(_COMPILING))
        board = open_board(file, instance, plan_file, folder, reading)
        simulator, token = Simulator(delays), secrets.token_urlsafe(24)
        app = board_app(board, simulator, reading, token)
        config = uvicorn.Config(
            app, log_level="warning", lifespan="off", ws="none", proxy_headers=False, timeout_graceful_shutdown=3
        )
        say(f"The board is at http://127.0.0.1:{listener.getsockname()[1]}/?token={token}")
        say(f"Every change is saved in {folder}. Ctrl-C stops the server.")
        try:
            _Server(config, board, simulator).run([listener])
        finally:
            board.stop(waits=True)


def _listening(port: int | None) -> socket.socket:
    """Listen on a port, or by default on the usual one if it is free and else on any."""
    try:
        listener = socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        raise InputError(f"--port {port}: cannot be used: {os.strerror(error.errno or 0)}") from None
    # Otherwise a small answer would wait 40 ms for the browser to acknowledge its header.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
