"""`pcs-gateway doctor`: looks at all that a server depends on, and changes nothing."""

import errno
import os
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import typer

from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.config import Partner, Settings, load
from gateway.config.certificates import Certificates
from gateway.config.clients import client_for, has_heartbeat
from gateway.config.parts import LEAST_HEARTBEAT_SECONDS
from gateway.config.safety import is_in_the_clear
from gateway.domain.errors import GatewayError
from gateway.monitoring.presence import EXPIRY_WARNING, troubles_of_nodes
from gateway.queries.catalogue import doubts
from gateway.service.catalogue import check_start
from gateway.soap.certificates import Revocations, certificates_in
from gateway.soap.client import Kind
from gateway.store import facts, opening, outbox, schema
from gateway.store.database import Database, Unavailable
from gateway.words import counted

OK, WARNING, FAILED = "ok", "warning", "FAILED"
Results = Iterator[tuple[str, str]]

_HEARTBEAT_SECONDS = 10
_SHORTEST_GOOD_TOKEN = 20


def doctor(config: Config = DEFAULT_CONFIG) -> None:
    """Check the settings, database, certificates and each partner's heartbeat. Exits 1 on a failure."""
    settings = load(config)
    checks: list[tuple[str, Callable[[Settings], Results]]] = [
        ("settings", _settings),
        ("catalogue", _catalogue),
        ("database", _database),
        ("certificates", _certificates),
        *((partner.label, partial(_heartbeat, partner)) for partner in settings.partners),
    ]
    failed = False
    with ThreadPoolExecutor(len(checks)) as pool:
        running = [(subject, pool.submit(_results, check(settings))) for subject, check in checks]
        for subject, results in running:
            for verdict, text in results.result():
                print(f"{verdict:8} {subject}: {text}")
                failed |= verdict == FAILED
    raise typer.Exit(int(failed))


def _results(check: Results) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    try:
        found.extend(check)
    except GatewayError as error:
        found += [(FAILED, line) for line in str(error).splitlines()]
    return found


def _settings(settings: Settings) -> Results:
    from gateway.web.server import check

    check(settings)
    yield from _address(settings)
    yield OK, "A server would start" + (", as a sandbox." if settings.sandbox else ".")
    if not any(operator.role == "desk" for operator in settings.operators):
        yield WARNING, "No operator has the role desk, so nobody can act in the console or the API."
    if settings.sandbox:
        return
    if settings.delivery.heartbeat_seconds < LEAST_HEARTBEAT_SECONDS:
        yield WARNING, f"heartbeat_seconds is below {LEAST_HEARTBEAT_SECONDS}, the least that TD-104 allows."
    tokens = {o.name: o.token for o in settings.operators} | {p.label: p.token for p in settings.partners}
    for name, token in tokens.items():
        if token and len(token) < _SHORTEST_GOOD_TOKEN:
            yield WARNING, f"The token of {name} has fewer than {_SHORTEST_GOOD_TOKEN} characters."
    for partner in settings.partners:
        if is_in_the_clear(partner.url):
            yield WARNING, f"Messages to {partner.label} cross the network unencrypted."


def _address(settings: Settings) -> Results:
    try:
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        socket.create_server((settings.host, settings.port), family=family).close()
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise GatewayError(f"{settings.where('listen')}: cannot listen on {settings.listen}: {error}.") from None
        yield WARNING, f"{settings.listen} is in use. Unless this gateway runs there, it could not start."


def _catalogue(settings: Settings) -> Results:
    file = settings.catalogue_file()
    corridor = settings.load_corridor(file.catalogue)
    yield OK, f"{counted(len(file.catalogue), 'section')}, {counted(len(corridor.places), 'location')}."
    yield from ((WARNING if note.warning else OK, note.text) for note in file.notes)
    yield from ((WARNING, text) for text in doubts(file.catalogue, corridor))
    for path, sheet in settings.location_files().items():
        yield from ((OK, f"{path.name}: {note.text}") for note in sheet.notes)
    if settings.database_file and not settings.database_file.is_file():
        return
    # If the database is away, its own check says so.
    with (
        suppress(Unavailable),
        closing(Database(settings.database, create=False)) as database,
        database.snapshot() as connection,
    ):
        if revision := schema.revision_of(connection, database.name):
            stands_at = facts.get(connection, facts.CLOCK) if settings.sandbox else None
            now = datetime.fromisoformat(stands_at) if stands_at else datetime.now(UTC)
            if kept := check_start(connection, file, corridor, now, revision == schema.REVISIONS[-1]):
                yield WARNING, kept


def _database(settings: Settings) -> Results:
    if file := settings.database_file:
        nearest = next(path for path in (file, *file.parents) if os.path.exists(path))  # noqa: PTH110
        if not os.access(nearest, os.W_OK) or (nearest != file and not nearest.is_dir()):
            raise GatewayError(f"{file} cannot be written.")
        if nearest != file:
            yield OK, f"{file} will be created at the first start."
            return
    with closing(Database(settings.database, create=False)) as database, database.read() as connection:
        opening.check_rights(connection, database.name)
        if revision := schema.revision_of(connection, database.name):
            opening.check_purpose(connection, database.name, sandbox=settings.sandbox is not None)
            opening.check_not_moved(connection, database.name)
        if revision != schema.REVISIONS[-1]:
            yield (
                OK,
                f"{database.name} answers, and will be brought to this release's format at the next start.",
            )
            return
        yield OK, f"{database.name} answers, and has this release's format."
        for partner, backlog in outbox.backlogs(connection).items():
            if backlog.dead:
                yield WARNING, f"Dead letters for {partner}: {backlog.dead}. See `pcs-gateway messages`."
        if differing := dict(troubles_of_nodes(connection)).get("nodes"):
            yield WARNING, differing


def _certificates(settings: Settings) -> Results:
    if not (tls := settings.tls):
        return
    revoked = Certificates(tls).revoked
    for file in filter(None, (tls.certificate, tls.ca)):
        for certificate in certificates_in(file):
            name = f"{certificate.subject.rfc4514_string()} in {file.name}"
            if revoked and certificate in revoked:
                yield FAILED, f"{name} is revoked."
            elif certificate.not_valid_before_utc > datetime.now(UTC):
                yield FAILED, f"{name} is not valid before {certificate.not_valid_before_utc:%Y-%m-%d}."
            else:
                yield _expiry(name, certificate.not_valid_after_utc)
    if revoked and tls.crl:
        yield from _freshness(revoked, tls.crl)


def _expiry(name: str, end: datetime) -> tuple[str, str]:
    left = end - datetime.now(UTC)
    if left < timedelta():
        return FAILED, f"{name} expired on {end:%Y-%m-%d}."
    return (
        WARNING if left < EXPIRY_WARNING else OK,
        f"{name} expires on {end:%Y-%m-%d}, in {left.days} days.",
    )


def _freshness(revoked: Revocations, file: Path) -> Results:
    for crl in revoked.current().lists:
        if crl.next_update_utc and crl.next_update_utc < datetime.now(UTC):
            yield (
                WARNING,
                f"The revocation list in {file.name} was due for renewal on {crl.next_update_utc:%Y-%m-%d}.",
            )
        else:
            yield OK, f"The revocation list in {file.name} is current. Certificates on it: {len(crl)}."


def _heartbeat(partner: Partner, settings: Settings) -> Results:
    with client_for(settings, partner, _HEARTBEAT_SECONDS) as client:
        reply = client.heartbeat()
    if reply.kind is Kind.ACK:
        yield OK, "It answers the heartbeat."
    elif not has_heartbeat(partner) and reply.status in (200, 400, 500):
        yield WARNING, "Its url answers, but not to a heartbeat. Set heartbeat_url."
    else:
        yield FAILED, reply.detail
