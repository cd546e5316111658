"""Refuses a request without the token, or with too large a body, before the body is read."""

import hashlib
import hmac

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from loadweave.limits import MAX_BODY_BYTES
from loadweave_aggregator.api.faults import refusal

_TOO_LARGE = f"the body is over the limit of {MAX_BODY_BYTES // 2**20} MiB"


def needs_token(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


class Guard:
    def __init__(self, app: ASGIApp, token: str, read_token: str | None = None) -> None:
        """`read_token` allows only GET."""
        self._app = app
        self._digest = _digest(token.encode())
        self._read_digest = (
            _digest(read_token.strip().encode()) if read_token and read_token.strip() else None
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            if needs_token(scope["path"]) and (refused := self._refusal(scope["method"], headers)):
                app = refused
            elif int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
                app = refusal(413, _TOO_LARGE)
        await app(scope, _counted(receive), send)

    def _refusal(self, method: str, headers: Headers) -> ASGIApp | None:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        digest = _digest(token.strip().encode("latin-1"))
        if scheme.lower() != "bearer" or not token.strip():
            detail = "send the API token, as 'Authorization: Bearer TOKEN'"
        elif hmac.compare_digest(digest, self._digest):
            return None
        elif self._read_digest and hmac.compare_digest(digest, self._read_digest):
            return None if method in ("GET", "HEAD") else refusal(403, "this token may only read")
        else:
            detail = (
                "the token is wrong; the API token is LOADWEAVE_API_TOKEN, or in the aggregator's data folder"
            )
        return refusal(401, detail, headers={"WWW-Authenticate": "Bearer"})


def _digest(token: bytes) -> bytes:
    """Digests have one length, so comparing them does not give away the token's."""
    return hashlib.sha256(token).digest()


def _counted(receive: Receive) -> Receive:
    """A chunked body declares no length."""
    size = 0

    async def receive_within_limit() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > MAX_BODY_BYTES:
            raise HTTPException(413, _TOO_LARGE)
        return message

    return receive_within_limit
