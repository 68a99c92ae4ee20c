"""Keeps everyone but the planner's own page away from the board."""

import re
import secrets

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bapga.formats.files import LARGEST_FILE

UPLOAD_PATH, LARGEST_REQUEST = "/api/load", 2**20

# Any port is allowed, so that the board also works through an SSH tunnel.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")

_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Guard:
    """Refuses a request without the token, from another site's page, for another host's name, or that is too large.

    The token is not kept in a cookie, which the browser would send to every other server on this machine too.
    """

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        limit, received = LARGEST_FILE if scope["path"] == UPLOAD_PATH else LARGEST_REQUEST, 0
        too_large = f"That is larger than the limit of {limit // 2**20} MiB."

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            if (received := received + len(message.get("body", b""))) > limit:
                raise HTTPException(413, too_large)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        refusal = self._refusal(request)
        refusal = refusal or ((413, too_large) if int(request.headers.get("content-length", 0)) > limit else None)
        app = self._app
        if refusal and scope["path"].startswith("/api/"):
            app = JSONResponse({"detail": refusal[1]}, refusal[0])
        elif refusal:
            app = PlainTextResponse(refusal[1], refusal[0])
        await app(scope, receive_within_limit, send_with_headers)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        host = request.headers.get("host", "")
        if not _LOOPBACK.fullmatch(host):
            return 403, "The board answers only to 127.0.0.1 and localhost."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The board answers only its own page."
        token = request.headers.get("authorization", "").removeprefix("Bearer ") or request.query_params.get(
            "token", ""
        )
        if not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            return (
                401,
                "This address is out of date: open the one that bapga serve printed last. Your changes are saved.",
            )
        return None
