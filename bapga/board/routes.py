"""The board's web application. A change is answered with the new view."""

import json
from typing import Annotated, Any

from fastapi import Body, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, JSONResponse

from bapga.board.board import Board, OutdatedError
from bapga.board.files import DOWNLOADS, read_upload
from bapga.board.guard import UPLOAD_PATH, Guard
from bapga.board.optimising import Wishes
from bapga.board.page import board_html
from bapga.board.simulating import Simulator
from bapga.board.state import validated
from bapga.board.view import causes_view
from bapga.errors import BapgaError
from bapga.model.text import printable

Data = Annotated[dict[str, Any], Body()]


def board_app(board: Board, simulator: Simulator, reading: dict[str, Any], token: str) -> FastAPI:
    """`reading` are the keywords of `read` for a call list that is loaded."""
    app = FastAPI(openapi_url=None)
    app.add_middleware(Guard, token=token)

    def view(known: str | None = None) -> Response:
        # FastAPI's own conversion would take longer than making the view.
        shown = board.view(known)
        return Response(json.dumps(shown), media_type="application/json") if shown else Response(status_code=204)

    @app.exception_handler(BapgaError)
    def refuse(_: Request, error: BapgaError) -> Response:
        return JSONResponse({"detail": printable(str(error))}, 409 if isinstance(error, OutdatedError) else 400)

    @app.get("/")
    def page() -> Response:
        return HTMLResponse(board_html(simulator.delays))

    app.get("/api/view")(view)

    @app.get("/api/causes")
    def causes(vessel: str, proposal: str | None = None) -> Response:
        return Response(json.dumps(causes_view(board.state_of(proposal), vessel)), media_type="application/json")

    @app.post("/api/edit")
    def edit(revision: int, data: Data) -> Response:
        board.edit(revision, data)
        return view()

    @app.post("/api/undo")
    def undo(revision: int) -> Response:
        board.undo(revision)
        return view()

    @app.post("/api/redo")
    def redo(revision: int) -> Response:
        board.redo(revision)
        return view()

    @app.post(UPLOAD_PATH)
    async def load(revision: int, name: str, request: Request, is_preview: bool = False) -> Response:
        upload = await run_in_threadpool(read_upload, name, await request.body(), board.state_of(), reading)
        if is_preview:
            return Response(json.dumps(await run_in_threadpool(board.preview, upload)), media_type="application/json")
        await run_in_threadpool(board.load, revision, upload)
        return await run_in_threadpool(view)

    @app.post("/api/optimise")
    def optimise(revision: int, data: Data) -> Response:
        board.optimise(revision, validated(Wishes, data))
        return view()

    @app.post("/api/stop")
    def stop() -> Response:
        board.stop()
        return view()

    @app.post("/api/accept")
    def accept(revision: int, proposal: str) -> Response:
        board.accept(revision, proposal)
        return view()

    @app.post("/api/discard")
    def discard() -> Response:
        board.discard()
        return view()

    @app.post("/api/simulate")
    def simulate(data: Data, proposal: str | None = None) -> Response:
        return JSONResponse({"page": simulator.page_for(board.state_of(proposal), data)})

    @app.post("/api/simulate/stop")
    def stop_simulating() -> Response:
        simulator.stop()
        return Response(status_code=204)

    @app.get("/download/{name}")
    def download(name: str, proposal: str | None = None) -> Response:
        if name not in DOWNLOADS:
            return JSONResponse({"detail": f"The files are {', '.join(DOWNLOADS)}."}, 404)
        content = DOWNLOADS[name](board.state_for_files(proposal)).encode(errors="backslashreplace")
        return Response(
            content, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, "application/octet-stream"
        )

    return app
