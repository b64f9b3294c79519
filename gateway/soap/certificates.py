"""TLS contexts for client and server, the names in a certificate, and revocation lists."""

import logging
import re
import ssl
from pathlib import Path
from typing import Any

from cryptography import x509

from gateway.domain.errors import GatewayError

log = logging.getLogger(__name__)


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


class Revocations:
    """A file of revocation lists, in PEM or DER form. It is read again whenever it has been replaced."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._version = self._stamp()
        self._load()

    def __contains__(self, certificate: x509.Certificate) -> bool:
        if (version := self._stamp()) != self._version:
            try:
                self._load()
            except BadCertificate as error:
                log.error("The last good revocation list stays in force. %s", error)
            self._version = version
        return (certificate.issuer, certificate.serial_number) in self._revoked

    def _stamp(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_mtime_ns, status.st_size, status.st_ino

    def _load(self) -> None:
        data = _read(self._path)
        blocks = re.findall(rb"-----BEGIN X509 CRL-----.*?-----END X509 CRL-----", data, re.DOTALL)
        try:
            self.lists = [x509.load_pem_x509_crl(block) for block in blocks] or [x509.load_der_x509_crl(data)]
        except ValueError:
            raise BadCertificate(f"{self._path} holds no revocation list in PEM or DER form.") from None
        self._revoked = {(crl.issuer, entry.serial_number) for crl in self.lists for entry in crl}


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
    crl: Path | None = None,
) -> ssl.SSLContext:
    """Trusts only `ca` if it is given, and the system's authorities otherwise."""
    context = _ClientContext(ssl.PROTOCOL_TLS_CLIENT)
    context.revoked = Revocations(crl) if crl else None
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
        context.load_verify_locations(ca)
    if certificate:
        certificates_in(certificate)
        _read(key or certificate)
        try:
            # Without any password OpenSSL would ask for one at the terminal.
            context.load_cert_chain(certificate, key, password or "")
        except ssl.SSLError:
            raise BadCertificate(
                f"{key or certificate} holds no PEM key for {certificate}, or its password is wrong."
            ) from None
    return context
