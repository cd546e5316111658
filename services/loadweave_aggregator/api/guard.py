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
    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app = app
        self._digest = _digest(token.encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            if needs_token(scope["path"]) and not self._is_token(headers.get("authorization", "")):
                detail = "send the API token, as 'Authorization: Bearer TOKEN'"
                app = refusal(401, detail, headers={"WWW-Authenticate": "Bearer"})
            elif int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
                app = refusal(413, _TOO_LARGE)
        await app(scope, _counted(receive), send)

    def _is_token(self, authorization: str) -> bool:
        scheme, _, token = authorization.partition(" ")
        matches = hmac.compare_digest(_digest(token.strip().encode("latin-1")), self._digest)
        return matches and scheme.lower() == "bearer"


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
