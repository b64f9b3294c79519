"""What a server must not start with, though the other commands can live with it."""

from collections.abc import Iterator
from ipaddress import ip_address
from urllib.parse import urlsplit

from gateway.config.parts import Operator, Partner
from gateway.config.settings import Settings
from gateway.config.source import Key
from gateway.config.values import Table


def refusals(settings: Settings) -> list[str]:
    found = list(_unset_variables(settings))
    if not settings.sandbox:
        found += [*_weak_credentials(settings), *_tokens_in_the_clear(settings)]
    return [f"{settings.where(*key)}: {text}" for key, text in found]


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _holders(settings: Settings) -> Iterator[tuple[Key, Operator | Partner, str]]:
    for n, operator in enumerate(settings.operators):
        yield ("operators", n), operator, f"the operator {operator.name}"
    for n, partner in enumerate(settings.partners):
        yield ("partners", n), partner, f"the partner {partner.label}"


def _unset_variables(settings: Settings) -> Iterator[tuple[Key, str]]:
    tables: list[tuple[Key, Table]] = [((key,), table) for key, table in settings if isinstance(table, Table)]
    tables += [(key, holder) for key, holder, _ in _holders(settings)]
    for place, table in tables:
        for key in table.unset_variables():
            yield (*place, key), f"the environment variable {getattr(table, key)} is not set."


def _weak_credentials(settings: Settings) -> Iterator[tuple[Key, str]]:
    sees_certificates = bool(
        (settings.serves_tls and settings.tls and settings.tls.ca)
        or (settings.proxy and settings.proxy.certificate_header)
    )
    for key, holder, who in _holders(settings):
        if holder.token and holder.token.get_secret_value().lower().startswith("example"):
            yield (
                (*key, "token"),
                f"{who} has an example token, which only a [sandbox] may use. Set a random one.",
            )
        elif isinstance(holder, Partner) and holder.certificate_cn:
            if not sees_certificates and not holder.token:
                yield (
                    (*key, "certificate_cn"),
                    f"the certificate of {who} would never be seen. "
                    "Set certificate and ca under [tls], or certificate_header under [proxy].",
                )
        elif not holder.token and not holder.token_env:
            ways = "token, token_env or certificate_cn" if isinstance(holder, Partner) else "token or token_env"
            yield key, f"{who} has no credentials. Set {ways}."


def _tokens_in_the_clear(settings: Settings) -> Iterator[tuple[Key, str]]:
    protected = settings.serves_tls or settings.proxy or is_loopback(settings.host)
    if not protected and any(holder.token for _, holder, _ in _holders(settings)):
        yield (
            ("listen",),
            f"tokens would cross the network to {settings.listen} over plain HTTP. "
            "Set a certificate under [tls], declare a [proxy] that ends TLS, or listen on 127.0.0.1.",
        )
    for n, partner in enumerate(settings.partners):
        for key, url in (("url", partner.url), ("heartbeat_url", partner.heartbeat_url)):
            if partner.send_token and url and is_in_the_clear(url):
                yield (
                    ("partners", n, key),
                    f"the token for {partner.label} would go over plain HTTP. Use https://.",
                )


def is_in_the_clear(url: str) -> bool:
    parts = urlsplit(url)
    return parts.scheme == "http" and not is_loopback(parts.hostname or "")
