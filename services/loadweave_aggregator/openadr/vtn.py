"""Speaks HTTP with the utility's server: tokens, pages, and being told to wait."""

import html
import json
import ssl
import time
from collections.abc import Callable, Mapping
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus

import httpx

from loadweave.errors import LoadweaveError
from loadweave.limits import MAX_BODY_BYTES, MAX_OPENADR_EVENTS
from loadweave_aggregator.openadr.times import printable
from loadweave_aggregator.settings import UtilityAccess

_PAGE = 50
_TIMEOUT_S = 20
_LONGEST_WAIT_S = 6 * 3600
_RENEW_AT = 0.9  # Of a token's life.


class ServerError(LoadweaveError):
    """Its message holds neither the secret nor a token."""

    def __init__(self, message: str, status: int | None = None, wait_s: float | None = None) -> None:
        super().__init__(message)
        self.status, self.wait_s = status, wait_s


class _Answer(NamedTuple):
    status: int
    text: str


class Vtn:
    def __init__(self, access: UtilityAccess, clock: Callable[[], float] = time.time) -> None:
        self._access, self._clock = access, clock
        self._token, self._renew_s = "", 0.0
        self._version, self._token_url = access.version, access.token_url
        self._http = httpx.Client(
            timeout=_TIMEOUT_S,
            verify=ssl.create_default_context(cafile=access.ca_file) if access.ca_file else True,
            trust_env=not access.is_local,  # A proxy cannot reach this machine's loopback.
        )

    def close(self) -> None:
        self._http.close()

    def version(self) -> str:
        """Only a server of 3.1 says where its tokens are."""
        if not (self._version and self._token_url):
            answer = self._send("GET", f"{self._access.url}/auth/server")
            if answer.status in (401, 403) and self._token_url:  # Some want a token even for that.
                answer = self._authorised("GET", "/auth/server")
            fields = (
                self._data(answer) if answer.status == 200 and answer.text.lstrip().startswith("{") else {}
            )
            stated = fields.get("tokenURL")
            self._token_url = self._token_url or self._checked(stated)
            self._version = self._version or ("3.1" if stated else "3.0")
        return self._version

    def all(self, path: str, **query: str) -> list[Any]:
        """Every page. A server may give fewer than asked for, so only an empty page is the last."""
        found: list[Any] = []
        before = None
        while True:
            page = self.request("GET", path, params=query | {"skip": len(found), "limit": _PAGE})
            if not isinstance(page, list):
                raise ServerError(f"GET {path} gave no list")
            if not page or (page == before and len(page) != _PAGE):
                return found
            if page == before or len(found) >= MAX_OPENADR_EVENTS:
                raise ServerError(f"GET {path} ignores skip, or lists more than {MAX_OPENADR_EVENTS:,}")
            found += (before := page)

    def one(self, path: str, id: str) -> Any:
        """None if it is gone."""
        try:
            return self.request("GET", f"{path}/{quote(id, safe='').replace('.', '%2E')}")
        except ServerError as error:
            if error.status in (400, 403, 404, 405, 410):
                return None
            raise

    def request(self, method: str, path: str, **options: Any) -> Any:
        self.version()
        answer = self._authorised(method, path, **options)
        if answer.status >= 300:
            raise self._refusal(f"{method} {path}", answer)
        return self._data(answer) if method == "GET" else None

    def _authorised(self, method: str, path: str, **options: Any) -> _Answer:
        """A token may end unannounced, so one refusal of an old one brings a new one."""

        def send() -> _Answer:
            headers = {"Authorization": f"Bearer {self._token}"}
            return self._send(method, self._access.url + path, headers=headers, **options)

        if self._clock() < self._renew_s and (answer := send()).status not in (401, 403):
            return answer
        self._fetch_token()
        return send()

    def _fetch_token(self) -> None:
        access, asked_s = self._access, self._clock()
        form = {
            "grant_type": "client_credentials",
            "client_id": access.client_id,
            "client_secret": access.secret,
        }
        answer = self._send(
            "POST", self._token_url or "", data=form | ({"scope": access.scope} if access.scope else {})
        )
        if answer.status != 200:
            # Without its status, which would be taken for that of the request that needed the token.
            raise ServerError(str(self._refusal("the request for a token", answer)))
        fields = self._data(answer)
        token = fields.get("access_token") if isinstance(fields, dict) else None
        if not (isinstance(token, str) and token and token.isascii() and token.isprintable()):
            raise ServerError("the request for a token gave no access_token")
        life = str(fields.get("expires_in"))
        self._token = token.strip()
        self._renew_s = (
            asked_s + _RENEW_AT * float(life) if life.replace(".", "", 1).isdecimal() else float("inf")
        )

    def _checked(self, stated: object) -> str:
        """The secret goes where the server says, but never with less protection than the server has."""
        url = str(stated or f"{self._access.url}/auth/token")
        if not url.startswith(("https://", self._access.url.partition("//")[0] + "//")):
            raise ServerError(
                f"its tokenURL {self._hidden(url)!r} is not HTTPS; set LOADWEAVE_OPENADR_TOKEN_URL"
            )
        return url

    def _send(self, method: str, url: str, **options: Any) -> _Answer:
        content, deadline = bytearray(), time.monotonic() + 3 * _TIMEOUT_S
        try:
            with self._http.stream(method, url, **options) as response:
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > MAX_BODY_BYTES or time.monotonic() > deadline:
                        raise ServerError(
                            f"its answer is too slow, or larger than {MAX_BODY_BYTES >> 20} MiB"
                        )
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ServerError(f"no answer: {self._hidden(str(error) or type(error).__name__)}") from None
        answer = _Answer(response.status_code, content.decode("utf-8-sig", errors="replace"))
        if answer.status in (408, 429) or answer.status >= 500:
            refusal = self._refusal(f"{method} {response.url.path}", answer)
            raise ServerError(str(refusal), answer.status, self._wait_s(response.headers))
        return answer

    def _wait_s(self, headers: Mapping[str, str]) -> float | None:
        text = headers.get("Retry-After", "").strip()
        try:
            wait_s = (
                float(text) if text.isdecimal() else parsedate_to_datetime(text).timestamp() - self._clock()
            )
        except (ValueError, OverflowError):
            return None
        return min(max(wait_s, 0.0), _LONGEST_WAIT_S)

    def _data(self, answer: _Answer) -> Any:
        try:
            return json.loads(answer.text)
        except (ValueError, RecursionError):
            raise ServerError("its answer is not JSON; check LOADWEAVE_OPENADR_URL") from None

    def _refusal(self, what: str, answer: _Answer) -> ServerError:
        return ServerError(
            f"{what} gave {answer.status}: {self._hidden(answer.text)}".rstrip(": "), answer.status
        )

    def _hidden(self, text: str) -> str:
        """A server may repeat what it was sent."""
        for secret in filter(None, (self._access.secret, self._token)):
            escaped = json.dumps(secret)[1:-1]
            for spelling in (
                secret,
                quote_plus(secret),
                quote(secret, safe=""),
                escaped,
                html.escape(secret),
            ):
                text = text.replace(spelling, "***")
        return printable(" ".join(text.split()))
