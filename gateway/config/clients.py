"""Makes the SOAP client for a partner from the settings."""

import socket

from gateway.config import Partner, Settings
from gateway.config.certificates import Certificates
from gateway.config.values import revealed
from gateway.soap.client import Client, heartbeat_address

__all__ = ["client_for", "has_heartbeat", "revealed"]


def client_for(
    settings: Settings, partner: Partner, timeout: float | None = None, certificates: Certificates | None = None
) -> Client:
    """A server passes its own `certificates`, whose last good files outlast a bad replacement."""
    secure = any(url.lower().startswith("https:") for url in (partner.url, partner.heartbeat_url or ""))
    return Client(
        partner.url,
        token=revealed(partner.send_token),
        tls=(certificates or Certificates(settings.tls)).client if secure else None,
        timeout=timeout or settings.delivery.timeout_seconds,
        li_host=partner.li_host or socket.gethostname(),
        heartbeat_url=partner.heartbeat_url,
        proxy=revealed(partner.proxy or settings.delivery.proxy),
    )


def has_heartbeat(partner: Partner) -> bool:
    """Without a known heartbeat address, a heartbeat would land among the partner's messages."""
    return bool(partner.heartbeat_url or heartbeat_address(partner.url))
