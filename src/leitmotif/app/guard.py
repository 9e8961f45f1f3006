"""Only the page that the app itself has opened may talk to it: no other site, and no other user of the computer."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache, private",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self._token = app, token
        self._hosts = {host + f":{port}" * (port != 80) for host in (HOST, "localhost")}
        self._cookie = f"leitmotif-{port}"  # a cookie is shared by all ports of a host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        invited = self._is_token(request.query_params.get("token"))
        if refusal := self._refusal(request, invited):
            return await PlainTextResponse(refusal, 403, HEADERS)(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                if invited:
                    headers.append("Set-Cookie", f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        await self.app(scope, receive, send_guarded)

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._token.encode())

    def _refusal(self, request: Request, invited: bool) -> str | None:
        host = request.headers.get("host", "")
        if host not in self._hosts:
            return "This app answers only at the address that it printed."
        # A page on another port gets the cookie sent too, and names no origin when it only embeds something.
        embedded = request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not invited
        if embedded or request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This app answers only its own page."
        if not (invited or self._is_token(request.cookies.get(self._cookie))):
            return "Open the whole address that `leitmotif app` printed, with its token."
        return None
