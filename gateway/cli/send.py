"""`pcs-gateway send` and `ping`: talk to any Common Interface."""

import socket
import time
import uuid
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer
from lxml import etree

from gateway import safe_xml, taf
from gateway.cli.options import Ca, Certificate, Key
from gateway.config.values import is_token, web_address
from gateway.domain.errors import GatewayError
from gateway.sheets.text import read_bytes
from gateway.soap import envelope, proxies
from gateway.soap.certificates import client_context
from gateway.soap.client import Client, Kind

Url = Annotated[str, typer.Argument(help="The endpoint. Without a path, the standard's short one is added.")]
Token = Annotated[str | None, typer.Option(envvar="PCS_GATEWAY_TOKEN", help="A bearer token to show.")]
Proxy = Annotated[str, typer.Option(metavar="URL", help="http://HOST:PORT, or environment for the usual variables.")]
Timeout = Annotated[float, typer.Option(min=0.001, max=86_400, metavar="SECONDS", help="How long to wait.")]


def send(
    url: Url,
    files: Annotated[list[Path], typer.Argument(help="Messages, bare or in envelopes, or folders of them.")],
    token: Token = None,
    certificate: Certificate = None,
    key: Key = None,
    ca: Ca = None,
    proxy: Proxy = proxies.NONE,
    timeout: Timeout = 120,
    li_host: Annotated[str | None, typer.Option(help="The agreed messageLiHost. Default: this host.")] = None,
) -> None:
    """Send messages in order, valid or not, and stop at the first that gets no ACK. Exits 1 then."""
    with _client(url, token, certificate, key, ca, proxy, timeout, li_host) as client:
        messages = [(file, *_message_in(file)) for path in files for file in _files_at(path)]
        for file, payload, identifier in messages:
            reply = client.send(payload, identifier)
            verdict = "FAILED" if reply.kind is Kind.RETRY else reply.kind
            print(f"{verdict} {file} ({identifier}) {reply.detail}".rstrip())
            if reply.kind is not Kind.ACK:
                raise typer.Exit(1)


def ping(
    url: Url,
    token: Token = None,
    certificate: Certificate = None,
    key: Key = None,
    ca: Ca = None,
    proxy: Proxy = proxies.NONE,
    timeout: Timeout = 10,
) -> None:
    """Send a heartbeat. Exits 1 unless the endpoint answers that it is alive."""
    with _client(url, token, certificate, key, ca, proxy, timeout) as client:
        started = time.monotonic()
        reply = client.heartbeat()
    if reply.kind is not Kind.ACK:
        print(f"FAILED {client.heartbeat_url} {reply.detail}")
        raise typer.Exit(1)
    print(f"{envelope.ALIVE} from {client.heartbeat_url} in {(time.monotonic() - started) * 1000:.0f} ms")


def _client(
    url: str,
    token: str | None,
    certificate: Path | None,
    key: Path | None,
    ca: Path | None,
    proxy: str,
    timeout: float,
    li_host: str | None = None,
) -> Client:
    try:
        parts = urlsplit(web_address(url))
    except ValueError as error:
        raise GatewayError(f"The endpoint {error}. It comes first, as in http://127.0.0.1:8080.") from None
    try:
        proxies.checked(proxy)
    except ValueError as error:
        raise GatewayError(f"--proxy {error}.") from None
    if token and not is_token(token):
        raise GatewayError("A token consists of letters, digits and punctuation, without blanks.")
    if key and not certificate:
        raise GatewayError("--key needs --certificate.")
    if (certificate or ca) and parts.scheme != "https":
        raise GatewayError("--certificate and --ca need an https:// endpoint.")
    return Client(
        url if parts.path.strip("/") else parts._replace(path=envelope.MESSAGE_PATH).geturl(),
        token=token,
        tls=client_context(certificate, key, ca=ca) if parts.scheme == "https" else None,
        timeout=timeout,
        li_host=li_host or socket.gethostname(),
        proxy=proxy,
    )


def _files_at(path: Path) -> list[Path]:
    files = sorted(file for file in path.iterdir() if file.suffix.lower() == ".xml") if path.is_dir() else [path]
    if not files:
        raise GatewayError(f"{path} holds no .xml file.")
    return files


def _message_in(file: Path) -> tuple[bytes, str]:
    try:
        root = safe_xml.parse(read_bytes(file))
        message = envelope.open_message(root) if envelope.is_envelope(root) else root
    except safe_xml.Unreadable as error:
        raise safe_xml.Unreadable(f"{file}: {error} Nothing was sent.") from None
    payload = etree.tostring(message, encoding="utf-8", with_tail=False)
    return payload, taf.peek(message).identifier or str(uuid.uuid4())
