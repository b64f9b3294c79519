"""Which partner is calling: by its certificate, by the one that a trusted proxy saw, or by its token."""

from datetime import UTC, datetime
from functools import lru_cache
from ipaddress import IPv6Address, ip_address
from urllib.parse import unquote_to_bytes

from cryptography import x509
from starlette.types import Scope

from gateway.config import Partner, Proxy, Settings
from gateway.config.certificates import Certificates
from gateway.soap.certificates import names_in
from gateway.web.auth import is_token
from gateway.web.exchange import Rejection, bearer, header


def comes_through(proxy: Proxy | None, scope: Scope) -> bool:
    if not proxy or not scope.get("client"):
        return False
    try:
        address = ip_address(scope["client"][0])
    except ValueError:
        return False
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    return any(address in network for network in proxy.addresses)


class Identities:
    def __init__(self, settings: Settings) -> None:
        self._partners = settings.partners
        self._by_name = {p.certificate_cn.casefold(): p for p in settings.partners if p.certificate_cn}
        self._proxy = settings.proxy
        self._revoked = Certificates(settings.tls).revoked

    def partner(self, scope: Scope) -> Partner:
        """Identify the caller. Every credential that it shows must be valid, and all must name the same partner."""
        names = self._names(pem) if (pem := self._certificate(scope)) else []
        proven = {self._by_name[name].company: self._by_name[name] for name in names if name in self._by_name}
        if token := bearer(scope):
            holder = next((partner for partner in self._partners if is_token(token, partner.token)), None)
            if not holder:
                raise Rejection(401, "The bearer token is not that of a partner.")
            if proven and holder.company not in proven:
                raise Rejection(403, "The certificate and the token belong to different partners.")
            return holder
        if len(proven) == 1:
            return proven.popitem()[1]
        if pem:
            whose = "several partners" if proven else "no partner"
            raise Rejection(403, f"The certificate's names ({', '.join(names)}) are those of {whose}.")
        raise Rejection(401, "Show a client certificate, or send the header Authorization: Bearer TOKEN.")

    def _certificate(self, scope: Scope) -> str:
        if self._proxy and self._proxy.certificate_header and comes_through(self._proxy, scope):
            return header(scope, self._proxy.certificate_header.lower().encode())
        chain = scope.get("extensions", {}).get("tls", {}).get("client_cert_chain")
        return chain[0] if chain else ""

    def _names(self, pem: str) -> list[str]:
        certificate, names = _opened(pem)
        # Checked at each request, because a connection can outlive its certificate.
        if not certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc:
            raise Rejection(403, "The certificate has expired, or is not valid yet.")
        if self._revoked and certificate in self._revoked:
            raise Rejection(403, "The certificate is revoked.")
        return names


@lru_cache(maxsize=256)
def _opened(pem: str) -> tuple[x509.Certificate, list[str]]:
    try:
        (certificate,) = x509.load_pem_x509_certificates(unquote_to_bytes(pem))
        return certificate, names_in(certificate)
    except (ValueError, x509.InvalidVersion, x509.DuplicateExtension, x509.UnsupportedGeneralNameType):
        raise Rejection(403, "The certificate cannot be read. A proxy passes one, as URL-encoded PEM.") from None
