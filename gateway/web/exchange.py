"""Helpers for the routes that use plain ASGI in front of FastAPI."""

from collections.abc import Iterable

from starlette.types import Scope, Send

Headers = Iterable[tuple[bytes, bytes]]

CHALLENGE = ((b"www-authenticate", b'Bearer realm="pcs-gateway"'),)


class Rejection(Exception):
    """An HTTP status and its cause, which each kind of route words in its own format."""

    def __init__(self, status: int, cause: str, *, retry_after: int | None = None) -> None:
        super().__init__(cause)
        self.status = status
        self.headers: Headers = CHALLENGE if status == 401 else ()
        if retry_after:
            self.headers = ((b"retry-after", b"%d" % retry_after),)


def header(scope: Scope, name: bytes) -> str:
    """Repeated headers are joined, so that a second one can never pass for the only one."""
    return b",".join([value for key, value in scope["headers"] if key == name]).decode("latin-1")


def bearer(scope: Scope) -> str:
    scheme, _, token = header(scope, b"authorization").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


async def respond(send: Send, status: int, content_type: str, body: bytes, more: Headers = ()) -> None:
    headers = [(b"content-type", content_type.encode()), (b"content-length", b"%d" % len(body)), *more]
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": body})
