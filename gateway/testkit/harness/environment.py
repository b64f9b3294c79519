"""Sets up what a bench works with: the simulated partners, and a throwaway gateway or a running target."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from gateway.config import Settings
from gateway.config.clients import revealed
from gateway.domain.catalogue import Kind
from gateway.service.gateway import Gateway
from gateway.soap.certificates import client_context
from gateway.soap.client import Client
from gateway.testkit.errors import BadStep
from gateway.testkit.harness.corridors import throwaway
from gateway.testkit.harness.target import Target
from gateway.testkit.partners.endpoint import Directory, Endpoint
from gateway.testkit.partners.partner import SimulatedPartner
from gateway.testkit.partners.system import Agreed
from gateway.testkit.partners.tls import PartnerTls

Partners = dict[str, SimulatedPartner]

# Tests cause dead letters and overdue receipts on purpose. Whoever sets up logging still gets them.
logging.getLogger("gateway").addHandler(logging.NullHandler())


class Environment:
    """Everything that it opens is closed by `stack`. `gateway` is None unless it is a throwaway one."""

    def __init__(
        self,
        stack: ExitStack,
        settings: Settings,
        changes: Mapping[str, object],
        target: str | None,
        run: str,
        tls: PartnerTls | None = None,
    ) -> None:
        tls = tls or PartnerTls()
        self.failed_handshakes: list[str] = []
        self.arrival = threading.Event()
        self.partners: Partners = {}
        self.gateway: Gateway | None = None
        self.settings = settings
        if target is None:
            target = self._start_gateway(stack, changes, run)
        elif changes:
            raise BadStep(f"{', '.join(changes)} cannot be set in a running system. Put that in its own settings.")
        else:
            self.partners = simulated_partners(settings, run)
            listen(stack, settings, self.partners, self.arrival, tls, self.failed_handshakes.append)
        self.target = stack.enter_context(closing(target_at(target, self.settings, tls)))
        self.clients = clients(stack, self.settings, self.target, tls, self.partners)

    def _start_gateway(self, stack: ExitStack, changes: Mapping[str, object], run: str) -> str:
        from gateway.web import server

        folder = Path(stack.enter_context(TemporaryDirectory(prefix="pcs-gateway-")))
        endpoint = Endpoint("127.0.0.1", 0, lambda path, _: self.partners.get(path[1:]), self.arrival)
        stack.enter_context(endpoint)
        self.settings = throwaway(self.settings, changes, endpoint.url, folder)
        self.partners = simulated_partners(self.settings, run)
        running = stack.enter_context(server.running(self.settings))
        self.gateway = running.gateway
        # This is closed first, so that a slow partner does not hold up the gateway's drain.
        stack.callback(endpoint.closing.set)
        return running.url


def simulated_partners(settings: Settings, run: str) -> Partners:
    """A simulated partner for each one in the settings."""
    catalogue = settings.load_corridor().catalogue

    def is_fixed(pap: str) -> bool:
        return pap in catalogue and all(section.kind is Kind.FIX for section in catalogue.of(pap))

    return {
        each.company: SimulatedPartner(
            each.company,
            each.role,
            interface=each.interface,
            dialect=each.dialect,
            times=each.times,
            agreed=Agreed(settings.calendar, each.speaks().lights),
            is_fixed=is_fixed,
            run=run,
        )
        for each in settings.partners
    }


def listen(
    stack: ExitStack,
    settings: Settings,
    partners: Partners,
    arrival: threading.Event,
    tls: PartnerTls,
    report: Callable[[str], object],
) -> None:
    """Each partner is served at its url in the settings. Those that share a port show the first one's certificate."""
    paths: dict[tuple[str, str, int], dict[str, str]] = defaultdict(dict)
    for number, partner in enumerate(settings.partners):
        url = urlsplit(partner.url)
        if partner.company not in partners:
            continue
        if url.scheme == "https" and not tls.can_serve:
            where = settings.where("partners", number, "url")
            raise BadStep(f"{where}: to serve https, give --certificates. `pcs-gateway certificates` makes them.")
        port = url.port or (443 if url.scheme == "https" else 80)
        paths[url.scheme, url.hostname or "", port][partner.company] = url.path.rstrip("/")
    for (scheme, host, port), by_company in paths.items():
        context = _trusting(tls, settings).as_server(next(iter(by_company))) if scheme == "https" else None
        stack.enter_context(Endpoint(host, port, _directory(partners, by_company), arrival, context, report))


def _trusting(tls: PartnerTls, settings: Settings) -> PartnerTls:
    """Unless they are told otherwise, the partners trust whom the gateway trusts."""
    return tls if tls.authorities or not settings.tls else replace(tls, ca=settings.tls.ca)


def _directory(partners: Partners, paths: Mapping[str, str]) -> Directory:
    def partner_at(path: str, recipient: str) -> SimulatedPartner | None:
        here = [company for company, own in paths.items() if own == urlsplit(path).path.rstrip("/")]
        return partners.get(here[0] if len(here) == 1 else recipient if recipient in here else "")

    return partner_at


def target_at(url: str, settings: Settings, tls: PartnerTls) -> Target:
    operators = sorted(settings.operators, key=lambda operator: operator.role != "desk")
    token = next((revealed(operator.token) for operator in operators if operator.token), None)
    secure = url.lower().startswith("https:")
    return Target(url, token, client_context(ca=_trusting(tls, settings).authorities) if secure else None)


def clients(
    stack: ExitStack, settings: Settings, target: Target, tls: PartnerTls, companies: Iterable[str]
) -> dict[str, Client]:
    """Make a SOAP client to the target for each of these partners, with that partner's token and certificate."""
    made = {}
    for company in companies:
        context = _trusting(tls, settings).as_client(company) if target.tls else None
        token = revealed(settings.partner(company).token)
        made[company] = stack.enter_context(Client(target.soap_url, token=token, tls=context))
    return made
