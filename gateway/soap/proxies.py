"""The forward proxy through which a partner is reached."""

import urllib.request
from urllib.parse import unquote, urlsplit

import httpcore

from gateway.domain.errors import GatewayError

ENVIRONMENT, NONE = "environment", "none"


def checked(setting: str) -> str:
    """Raises ValueError unless the setting is one of the two words or the address of an HTTP proxy."""
    if setting not in (ENVIRONMENT, NONE):
        _parsed(setting)
    return setting


def proxy_for(url: str, setting: str | None) -> httpcore.Proxy | None:
    """The environment's proxy variables count only if the setting asks for them."""
    if setting != ENVIRONMENT:
        return _parsed(setting) if setting and setting != NONE else None
    target = urlsplit(url)
    address = urllib.request.getproxies().get(target.scheme)
    if not address or urllib.request.proxy_bypass(target.netloc):
        return None
    try:
        return _parsed(address if "://" in address else f"http://{address}")
    except ValueError:
        raise GatewayError(f"The variable {target.scheme}_proxy must have the form http://HOST:PORT.") from None


def _parsed(address: str) -> httpcore.Proxy:
    try:
        parts = urlsplit(address)
        host = parts.netloc.rpartition("@")[2]
        usable = parts.scheme == "http" and parts.hostname and parts.port != 0 and host.isascii()
    except ValueError:
        usable = False
    if not usable or parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError(f'is no proxy. Write "http://HOST:PORT", "{ENVIRONMENT}" or "{NONE}"')
    login = (unquote(parts.username).encode(), unquote(parts.password or "").encode()) if parts.username else None
    return httpcore.Proxy(f"http://{host}", auth=login)
