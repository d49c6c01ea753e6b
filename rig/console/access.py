"""Who may ask what. Every request passes `Guard` before any route sees it."""

import json
import os
import secrets
from dataclasses import asdict, dataclass
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rig.base.errors import refuse
from rig.base.files import LARGEST_FILE

UPLOADS, PREVIEWS = "/api/sheets", "/page/sheet"
_LARGEST_BODY = 100_000  # bytes, for all else
_SHORTEST_TOKEN = 20
_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; "
        "form-action 'self'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


@dataclass(frozen=True)
class Tokens:
    operate: str
    watch: str

    @classmethod
    def kept_in(cls, path: Path, renew: bool) -> "Tokens":
        """They last from one start to the next, so that bookmarks and other systems go on."""
        if renew or not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)
            fresh = cls(secrets.token_urlsafe(24), secrets.token_urlsafe(24))
            handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            with os.fdopen(handle, "w", encoding="utf-8") as file:
                json.dump(asdict(fresh), file)
        try:
            kept = cls(**json.loads(path.read_text(encoding="utf-8")))
            if min(len(kept.operate), len(kept.watch)) >= _SHORTEST_TOKEN:
                return kept
        except (ValueError, TypeError):
            pass
        raise refuse(path, "", "is damaged. Make new ones with: flowrig serve --new-tokens")

    def role_of(self, given: str) -> str | None:
        for role, token in asdict(self).items():
            if secrets.compare_digest(given.encode(), token.encode()):
                return role
        return None


def refusal(status: int, message: str, problems: object = ()) -> Response:
    """In ASCII, as it may quote text that is not valid Unicode."""
    body = json.dumps({"error": {"message": message, "problems": problems}})
    return Response(body, status, media_type="application/json")


class Guard:
    def __init__(self, app: ASGIApp, tokens: Tokens, hosts: frozenset[str], port: int) -> None:
        """`hosts` are the names by which it may be reached, without the port."""
        self._app = app
        self._tokens = tokens
        self._hosts = hosts | {f"{host}:{port}" for host in hosts}
        self._cookie = f"flowrig-{port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request, extra = HTTPConnection(scope), dict(_HEADERS)
        limit = LARGEST_FILE if scope["path"] in (UPLOADS, PREVIEWS) else _LARGEST_BODY

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                ours = [(name.encode(), value.encode()) for name, value in extra.items()]
                message["headers"] = [*message.get("headers", ()), *ours]
            await send(message)

        try:
            scope["role"] = self._role(request)
            if int(request.headers.get("content-length", 0)) > limit:
                raise _too_large(limit)
        except HTTPException as error:
            await refusal(error.status_code, error.detail)(scope, receive, send_with_headers)
            return
        # A watcher's address must not take Stop away from this browser's other pages.
        token = self._in_address(request)
        if token and self._tokens.role_of(request.cookies.get(self._cookie, "")) != "operate":
            extra["set-cookie"] = f"{self._cookie}={token}; Path=/; HttpOnly; SameSite=Strict"
        await self._app(scope, _limited(receive, limit), send_with_headers)

    def _in_address(self, request: HTTPConnection) -> str:
        return request.query_params.get("token", "") if request.scope["path"] == "/" else ""

    def _role(self, request: HTTPConnection) -> str:
        headers, changes = request.headers, request.scope["method"] not in ("GET", "HEAD")
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if host not in self._hosts:
            raise HTTPException(403, "This is not the console's name. See --name of flowrig serve.")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise HTTPException(403, "A page from another origin may not use the console.")
        scheme, _, token = headers.get("authorization", "").partition(" ")
        token = self._in_address(request) or (token if scheme.lower() == "bearer" else "")
        # A browser adds the cookie by itself, also for pages on this computer's other ports.
        own_page = headers.get("sec-fetch-site", "none") in ("same-origin", "none")
        if not token and own_page and (origin or not changes):
            token = request.cookies.get(self._cookie, "")
        if (role := self._tokens.role_of(token)) is None:
            message = "The token is missing or wrong. Open the address that flowrig serve printed."
            raise HTTPException(401, message)
        if changes and role != "operate":
            raise HTTPException(403, "This token is for watching only.")
        return role


def _too_large(limit: int) -> HTTPException:
    return HTTPException(413, f"This is larger than the limit of {limit / 1e6:g} MB.")


def _limited(receive: Receive, limit: int) -> Receive:
    """A body that comes in chunks does not say its length."""
    size = 0

    async def counted() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > limit:
            raise _too_large(limit)
        return message

    return counted
