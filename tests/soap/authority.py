"""Real certificates and revocation lists, as files."""

from datetime import UTC, datetime, timedelta

import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from gateway.soap.certificates import certificates_in, client_context


def in_days(days):
    return datetime.now(UTC) + timedelta(days=days)


class Authority:
    def __init__(self, folder, name="ca"):
        self.folder, self._ca = folder, trustme.CA()
        self.file = folder / f"{name}.pem"
        self._ca.cert_pem.write_to_path(self.file)

    def issue(self, name, *alternatives, **options):
        """One file with the key and the certificate, for the common name `name`."""
        leaf = self._ca.issue_cert(*alternatives or ["127.0.0.1"], common_name=name, **options)
        leaf.private_key_and_cert_chain_pem.write_to_path(self.folder / f"{name}.pem")
        return self.folder / f"{name}.pem"

    def client(self, certificate=None):
        return client_context(certificate, ca=self.file)

    def revoke(self, *files, days=7, encoding=serialization.Encoding.PEM):
        builder = x509.CertificateRevocationListBuilder(
            certificates_in(self.file)[0].subject, in_days(-9), in_days(days)
        )
        for file in files:
            entry = x509.RevokedCertificateBuilder(certificates_in(file)[0].serial_number, in_days(-1))
            builder = builder.add_revoked_certificate(entry.build())
        key = serialization.load_pem_private_key(self._ca.private_key_pem.bytes(), None)
        (self.folder / "revoked.crl").write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(encoding))
        return self.folder / "revoked.crl"
