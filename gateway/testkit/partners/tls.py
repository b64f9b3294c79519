"""The certificates that simulated partners show and trust."""

import ssl
from dataclasses import dataclass
from pathlib import Path

from gateway.soap.certificates import BadCertificate, client_context, server_context

AUTHORITY, ANY_PARTNER = "ca", "partner"


@dataclass(frozen=True)
class PartnerTls:
    """`folder` has CODE.pem and CODE.key for each partner, and ca.pem. The other three take the place of those."""

    folder: Path | None = None
    certificate: Path | None = None
    key: Path | None = None
    ca: Path | None = None

    def __post_init__(self) -> None:
        if self.key and not self.certificate:
            raise BadCertificate("--key needs --certificate.")
        if self.folder and not self.folder.is_dir():
            raise BadCertificate(f"{self.folder} is no folder. Make one with `pcs-gateway certificates`.")

    @property
    def can_serve(self) -> bool:
        return bool(self.folder or self.certificate)

    @property
    def authorities(self) -> Path | None:
        return self.ca or (self.folder / f"{AUTHORITY}.pem" if self.folder else None)

    def as_client(self, company: str = ANY_PARTNER) -> ssl.SSLContext:
        certificate, key = self._files_of(company)
        return client_context(certificate, key, ca=self.authorities)

    def as_server(self, company: str = ANY_PARTNER) -> ssl.SSLContext:
        """Like a real partner, it demands the caller's certificate if it knows any authority."""
        certificate, key = self._files_of(company)
        if not certificate:
            raise BadCertificate("To serve https, a simulated partner needs --certificates or --certificate.")
        context = server_context(certificate, key, ca=self.authorities)
        if self.authorities:
            context.verify_mode = ssl.CERT_REQUIRED
        return context

    def _files_of(self, company: str) -> tuple[Path | None, Path | None]:
        if self.certificate or not self.folder:
            return self.certificate, self.key
        certificate, key = self.folder / f"{company}.pem", self.folder / f"{company}.key"
        if not certificate.exists():
            raise BadCertificate(f"{certificate} is missing. Make the folder with `pcs-gateway certificates --config`.")
        return certificate, key if key.exists() else None
