"""TLS contexts for client and server, the names in a certificate, and revocation lists."""

import re
import ssl
from pathlib import Path
from typing import Any, NamedTuple, cast

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.types import CertificateIssuerPublicKeyTypes

from gateway.domain.errors import GatewayError
from gateway.soap.watched import Watched


class BadCertificate(GatewayError):
    """A certificate, key or revocation list cannot be used."""


def names_in(certificate: x509.Certificate) -> list[str]:
    """The common name and the alternative names, in lower case. Wildcards are not expanded."""
    names = [str(part.value) for part in certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)]
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            names += [str(name.value) for name in extension.value if not isinstance(name, x509.OtherName)]
    return list(dict.fromkeys(name.casefold() for name in names))


def certificates_in(path: Path) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(_read(path))
    except ValueError:
        raise BadCertificate(f"{path} holds no certificate in PEM form.") from None


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BadCertificate(f"{path} cannot be read: {error.strerror}.") from None


class _Lists(NamedTuple):
    lists: list[x509.CertificateRevocationList]
    revoked: set[tuple[x509.Name, int]]


class Revocations(Watched[_Lists]):
    """A file of revocation lists, in PEM or DER form. Each must be signed by an authority in `ca`."""

    def __init__(self, path: Path, ca: Path) -> None:
        super().__init__("revocation list", (path, ca), lambda: _lists_in(path, ca))

    def __contains__(self, certificate: x509.Certificate) -> bool:
        return (certificate.issuer, certificate.serial_number) in self.current().revoked


def _lists_in(path: Path, ca: Path) -> _Lists:
    data = _read(path)
    blocks = re.findall(rb"-----BEGIN X509 CRL-----.*?-----END X509 CRL-----", data, re.DOTALL)
    if len(blocks) != data.count(b"-----BEGIN X509 CRL-----"):
        raise BadCertificate(f"{path} holds a revocation list that is cut short.")
    try:
        lists = [x509.load_pem_x509_crl(block) for block in blocks] or [x509.load_der_x509_crl(data)]
        revoked = {(crl.issuer, entry.serial_number) for crl in lists for entry in crl}
    except (ValueError, x509.InvalidVersion):
        raise BadCertificate(f"{path} holds no revocation list in PEM or DER form.") from None
    authorities = certificates_in(ca)
    for crl in lists:
        name = crl.issuer.rfc4514_string()
        # An authority that has changed its key is there twice under one name.
        keys = [authority.public_key() for authority in authorities if authority.subject == crl.issuer]
        if not keys:
            raise BadCertificate(f"{path} holds a revocation list of {name}, which is no authority in {ca}.")
        if not any(crl.is_signature_valid(cast(CertificateIssuerPublicKeyTypes, key)) for key in keys):
            raise BadCertificate(f"{path} holds a revocation list whose signature is not that of {name} in {ca}.")
    return _Lists(lists, revoked)


class _ClientContext(ssl.SSLContext):
    """Checks revocation itself. OpenSSL never reloads a list, and refuses every partner once it is overdue."""

    revoked: Revocations | None = None

    def wrap_socket(self, *args: Any, **kwargs: Any) -> ssl.SSLSocket:
        connection = super().wrap_socket(*args, **kwargs)
        shown = connection.getpeercert(binary_form=True)
        if self.revoked and shown and x509.load_der_x509_certificate(shown) in self.revoked:
            connection.close()
            raise ssl.SSLError(ssl.SSL_ERROR_SSL, "the server's certificate is revoked")
        return connection


def client_context(
    certificate: Path | None = None,
    key: Path | None = None,
    password: str | None = None,
    ca: Path | None = None,
    revoked: Revocations | None = None,
) -> ssl.SSLContext:
    """Trusts only `ca` if it is given, and the system's authorities otherwise."""
    context = _ClientContext(ssl.PROTOCOL_TLS_CLIENT)
    context.revoked = revoked
    if not ca:
        context.load_default_certs()
    return _loaded(context, certificate, key, password, ca)


def server_context(
    certificate: Path, key: Path | None = None, password: str | None = None, ca: Path | None = None
) -> ssl.SSLContext:
    """A client certificate is asked for but not required: operators and /healthz have none."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.verify_mode = ssl.CERT_OPTIONAL if ca else ssl.CERT_NONE
    return _loaded(context, certificate, key, password, ca)


def _loaded(
    context: ssl.SSLContext, certificate: Path | None, key: Path | None, password: str | None, ca: Path | None
) -> ssl.SSLContext:
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    if ca:
        certificates_in(ca)
        try:
            context.load_verify_locations(ca)
        except OSError:
            raise BadCertificate(f"{ca} holds something that is no certificate in PEM form.") from None
    if certificate:
        certificates_in(certificate)
        _read(key or certificate)
        try:
            # Without any password OpenSSL would ask for one at the terminal.
            context.load_cert_chain(certificate, key, password or "")
        except OSError:
            raise BadCertificate(
                f"{key or certificate} holds no PEM key for {certificate}, or its password is wrong."
            ) from None
    return context
