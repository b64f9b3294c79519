"""The files under [tls] as they are in force. Each is read again when it has been replaced."""

import ssl
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from gateway.config.parts import Tls
from gateway.config.values import revealed
from gateway.soap.certificates import Revocations, certificates_in, client_context, server_context
from gateway.soap.watched import Watched


class Expiry(NamedTuple):
    """When a certificate ends, or a revocation list is due for renewal. `key` names its file in the settings."""

    key: Literal["certificate", "ca", "crl"]
    file: Path
    subject: str
    at: datetime


class _Loaded(NamedTuple):
    client: ssl.SSLContext
    server: ssl.SSLContext | None
    expiries: list[Expiry]


class Certificates:
    """Nothing is read until it is needed, because most commands need no key and lack its password."""

    def __init__(self, tls: Tls | None) -> None:
        self._tls = tls or Tls()

    def client(self) -> ssl.SSLContext:
        return self._contexts.current().client

    def server(self) -> ssl.SSLContext | None:
        """None unless the gateway ends TLS itself."""
        return self._contexts.current().server if self._tls.certificate else None

    @cached_property
    def revoked(self) -> Revocations | None:
        return Revocations(self._tls.crl, self._tls.ca) if self._tls.crl and self._tls.ca else None

    def reload(self) -> None:
        """Read every file again, whether or not it looks replaced."""
        for watched in self._watched():
            watched.current(reload=True)

    def faults(self, seconds: float) -> list[str]:
        """Why replaced files have not come into force for that long."""
        return [fault for watched in self._watched() if (fault := watched.fault(seconds))]

    def expiries(self) -> list[Expiry]:
        found = list(self._contexts.current().expiries) if self._watched() else []
        if self.revoked and self._tls.crl:
            found += [
                Expiry("crl", self._tls.crl, crl.issuer.rfc4514_string(), crl.next_update_utc)
                for crl in self.revoked.current().lists
                if crl.next_update_utc
            ]
        return found

    def _watched(self) -> list[Watched[_Loaded] | Revocations]:
        if not (self._tls.certificate or self._tls.ca):
            return []
        return [self._contexts, self.revoked] if self.revoked else [self._contexts]

    @cached_property
    def _contexts(self) -> Watched[_Loaded]:
        return Watched("certificate", (self._tls.certificate, self._tls.key, self._tls.ca), self._load)

    def _load(self) -> _Loaded:
        tls, password = self._tls, revealed(self._tls.key_password)
        return _Loaded(
            client_context(tls.certificate, tls.key, password, tls.ca, self.revoked),
            server_context(tls.certificate, tls.key, password, tls.ca) if tls.certificate and tls.inbound else None,
            _expiries("certificate", tls.certificate) + _expiries("ca", tls.ca),
        )


def _expiries(key: Literal["certificate", "ca"], file: Path | None) -> list[Expiry]:
    if not file:
        return []
    return [
        Expiry(key, file, each.subject.rfc4514_string(), each.not_valid_after_utc) for each in certificates_in(file)
    ]
