"""The system under test as seen from outside: a SOAP address, and on a gateway the operator's API."""

import json
import ssl
from typing import Any
from urllib.parse import urlsplit

import urllib3

from gateway.config.values import web_address
from gateway.soap.envelope import MESSAGE_PATH
from gateway.testkit.errors import BadStep, Unmet

Json = dict[str, Any]


class ActionRefused(Unmet):
    """The gateway's API has refused an operator's action."""

    def __init__(self, text: str, code: int | None) -> None:
        super().__init__(text)
        self.code = code


class Target:
    """An address without a path is a gateway. One with a path is any Common Interface, and has no API."""

    def __init__(self, url: str, operator_token: str | None, tls: ssl.SSLContext | None = None) -> None:
        try:
            self.has_api = not urlsplit(web_address(url)).path.strip("/")
        except ValueError as error:
            raise BadStep(f"The target {error}. Write it as in http://127.0.0.1:8080.") from None
        self.url = url.rstrip("/") if self.has_api else url
        self.soap_url = self.url + MESSAGE_PATH if self.has_api else url
        self.tls = tls
        self._token = operator_token
        self._pool = urllib3.PoolManager(retries=False, timeout=120, ssl_context=tls)

    def call(self, path: str, body: Json | None = None) -> Json:
        """GET below /api, or POST if there is a body."""
        if not self.has_api:
            raise BadStep(f"This needs a gateway's API, and the target {self.url} is only a SOAP address.")
        if not self._token:
            raise BadStep("This needs the gateway's API, but no operator in the settings has a token.")
        try:
            response = self._pool.request(
                "GET" if body is None else "POST",
                f"{self.url}/api/{path}",
                json=body,
                headers={"Authorization": f"Bearer {self._token}"},
                redirect=False,
            )
            answer = json.loads(response.data)
        except urllib3.exceptions.HTTPError:
            raise BadStep(f"The gateway at {self.url} does not answer. Is it running?") from None
        except ValueError:
            answer = None
        if not isinstance(answer, dict):
            raise BadStep(f"{self.url} has no gateway's API. For another system, give its full SOAP address.")
        if response.status == 401:
            raise BadStep(f"{self.url} does not know the operator's token. Give its settings with --config.")
        if response.status != 200:
            raise ActionRefused(str(answer.get("error", f"HTTP {response.status}")), answer.get("code"))
        return answer

    def journal(self, status: str) -> list[Json]:
        entries: list[Json] = self.call(f"messages?status={status}&limit=1000")["messages"]
        return entries

    def is_idle(self) -> bool:
        """Whether nothing more will be delivered. Messages behind a dead letter do not count."""
        waiting = {(entry["partner"], entry["dossier"]) for entry in self.journal("queued")}
        dead = self.journal("dead") if waiting else []
        return waiting <= {(e["partner"], e["dossier"]) for e in dead if e["step"] not in ("receipt", "error")}

    def close(self) -> None:
        self._pool.clear()
