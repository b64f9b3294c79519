"""Makes the SOAP client for a partner from the settings."""

import socket
import ssl

from pydantic import SecretStr

from gateway.config import Partner, Settings, Tls
from gateway.soap.certificates import client_context
from gateway.soap.client import Client, heartbeat_address


def client_for(settings: Settings, partner: Partner, timeout: float | None = None) -> Client:
    secure = any(url.lower().startswith("https:") for url in (partner.url, partner.heartbeat_url or ""))
    return Client(
        partner.url,
        token=revealed(partner.send_token),
        tls=_context(settings.tls or Tls()) if secure else None,
        timeout=timeout or settings.delivery.timeout_seconds,
        li_host=partner.li_host or socket.gethostname(),
        heartbeat_url=partner.heartbeat_url,
        proxy=revealed(partner.proxy or settings.delivery.proxy),
    )


def has_heartbeat(partner: Partner) -> bool:
    """Without a known heartbeat address, a heartbeat would land among the partner's messages."""
    return bool(partner.heartbeat_url or heartbeat_address(partner.url))


def revealed(secret: SecretStr | None) -> str | None:
    return secret.get_secret_value() if secret else None


def _context(tls: Tls) -> ssl.SSLContext:
    return client_context(tls.certificate, tls.key, revealed(tls.key_password), tls.ca, tls.crl)
