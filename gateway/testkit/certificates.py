"""Makes an authority and its certificates, with which mutual TLS can be rehearsed."""

import re
import secrets
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from gateway.config import Settings
from gateway.domain.errors import GatewayError
from gateway.testkit.partners.tls import ANY_PARTNER, AUTHORITY

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_EVERY_ADDRESS = ("0.0.0.0", "::")
_LONGEST_COMMON_NAME = 64
_PEM = serialization.Encoding.PEM
_USES = (
    *("digital_signature", "content_commitment", "key_encipherment", "data_encipherment", "key_agreement"),
    *("key_cert_sign", "crl_sign", "encipher_only", "decipher_only"),
)


def files_for(settings: Settings | None, hosts: Iterable[str], days: int) -> dict[str, bytes]:
    """Each file by its name. The authority's key is not among them, so nobody can make more under its name."""
    authority, hosts = _Authority(days), (*_LOOPBACK, *hosts)
    own = [settings.host] if settings and settings.host not in _EVERY_ADDRESS else []
    holders = {"gateway": ("gateway.test", [*hosts, *own]), ANY_PARTNER: ("partner.test", [*hosts])}
    for partner in settings.partners if settings else ():
        name = partner.certificate_cn or f"{partner.company}.test"
        holders[partner.company] = name, [*hosts, urlsplit(partner.url).hostname or ""]
    files = {f"{AUTHORITY}.pem": authority.certificate.public_bytes(_PEM), "revoked.pem": authority.empty_list()}
    for stem, (name, addresses) in holders.items():
        files[f"{stem}.pem"], files[f"{stem}.key"] = authority.issue(name, addresses)
    return files


class _Authority:
    def __init__(self, days: int) -> None:
        # An hour back, for machines whose clocks differ.
        self._start, self._end = datetime.now(UTC) - timedelta(hours=1), datetime.now(UTC) + timedelta(days=days)
        self._key = ec.generate_private_key(ec.SECP256R1())
        self._identifier = x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key())
        self._name = _name(f"pcs-gateway test authority {secrets.token_hex(4)}")
        self.certificate = (
            self._draft(self._name, self._key, "key_cert_sign", "crl_sign")
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .sign(self._key, hashes.SHA256())
        )

    def issue(self, name: str, hosts: list[str]) -> tuple[bytes, bytes]:
        """A certificate for use as server and as client, and its key."""
        key = ec.generate_private_key(ec.SECP256R1())
        # A name that is too long for the subject can only be an alternative one.
        names = [*hosts, name] if len(name.encode()) > _LONGEST_COMMON_NAME else hosts
        subject = name.encode()[:_LONGEST_COMMON_NAME].decode(errors="ignore")
        uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        certificate = (
            self._draft(_name(subject), key, "digital_signature")
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(x509.ExtendedKeyUsage(uses), critical=False)
            .add_extension(x509.SubjectAlternativeName(map(_host, dict.fromkeys(names))), critical=False)
            .sign(self._key, hashes.SHA256())
        )
        private = key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        return certificate.public_bytes(_PEM), private

    def empty_list(self) -> bytes:
        builder = x509.CertificateRevocationListBuilder(self._name, self._start, self._end)
        builder = builder.add_extension(self._identifier, critical=False).add_extension(x509.CRLNumber(1), False)
        return builder.sign(self._key, hashes.SHA256()).public_bytes(_PEM)

    def _draft(self, subject: x509.Name, key: ec.EllipticCurvePrivateKey, *uses: str) -> x509.CertificateBuilder:
        serial = x509.random_serial_number()
        return (
            x509.CertificateBuilder(self._name, subject, key.public_key(), serial, self._start, self._end)
            .add_extension(x509.KeyUsage(**{use: use in uses for use in _USES}), critical=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
            .add_extension(self._identifier, critical=False)
        )


def _name(common: str) -> x509.Name:
    parts = {NameOID.ORGANIZATION_NAME: "For tests only", NameOID.COMMON_NAME: common}
    return x509.Name([x509.NameAttribute(oid, text) for oid, text in parts.items()])


def _host(text: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(text.strip("[]")))
    except ValueError:
        if not re.fullmatch(r"(\*\.)?[\w-]+(\.[\w-]+)*", text, re.ASCII):
            raise GatewayError(f"{text!r} is no host name or IP address. Leave out any http:// and port.") from None
        return x509.DNSName(text)
