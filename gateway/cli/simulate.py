"""`pcs-gateway simulate`."""

import re
import signal
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.options import DEFAULT_CONFIG, Ca, Certificate, CertificateFolder, Key, OptionalConfig
from gateway.cli.output import printable
from gateway.config import Settings, load
from gateway.config.values import is_token
from gateway.domain.errors import GatewayError
from gateway.soap.client import Client
from gateway.taf import Dialect
from gateway.testkit.partners.options import Behaviour, options_in
from gateway.testkit.partners.tls import PartnerTls

if TYPE_CHECKING:
    from gateway.testkit.partners.simulator import Simulator


def _fault(*names: str, help: str, metavar: str | None = None) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Behaviour")
    return option


def simulate(
    who: Annotated[
        list[str] | None,
        typer.Argument(help="im or pcs, with --to. Or partners of the settings by company code. Default: all."),
    ] = None,
    config: OptionalConfig = None,
    to: Annotated[
        str | None, typer.Option(metavar="URL", help="Where answers go. Default: the settings' `listen`.")
    ] = None,
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="For im and pcs.")] = "127.0.0.1:9000",
    token: Annotated[
        str | None, typer.Option(envvar="PCS_GATEWAY_TOKEN", help="For im and pcs: a bearer token to show.")
    ] = None,
    schema: Annotated[Dialect, typer.Option(help="For im and pcs: what to write.")] = Dialect.SECTOR_3_5,
    interface: Annotated[
        str | None, typer.Option(metavar="NAME", help="For im and pcs: whose rules to apply, such as rne-pcs.")
    ] = None,
    certificates: CertificateFolder = None,
    certificate: Certificate = None,
    key: Key = None,
    ca: Ca = None,
    only: Annotated[str | None, _fault(metavar="COMPANY", help="Only this partner behaves so.")] = None,
    late: Annotated[int | None, _fault(metavar="MINUTES", help="Offer later; earlier if negative.")] = None,
    drop_day: Annotated[str | None, _fault(metavar="DATE", help="Leave this day out of offers.")] = None,
    forget_midnight: Annotated[bool, _fault("--forget-midnight", help="Offer on the reference train's dates.")] = False,
    split: Annotated[
        int | None, _fault(metavar="MINUTES", help="Offer the last weekday under its own PA, so much later.")
    ] = None,
    correct: Annotated[bool, _fault("--correct", help="Move a leg as a border warning asks.")] = False,
    refuse: Annotated[bool, _fault("--refuse", help="An IM cannot build; PCS rejects.")] = False,
    nack: Annotated[bool, _fault("--nack", help="Answer every message with NACK.")] = False,
    slow: Annotated[float, _fault(metavar="SECONDS", help="Wait before each acknowledgement.")] = 0,
    drop_connection: Annotated[bool, _fault("--drop-connection", help="Store each new message, then hang up.")] = False,
) -> None:
    """Play IMs or PCS as SOAP endpoints that compute their answers, until stopped."""
    from gateway.testkit.partners.simulator import Simulator

    stated = {
        "late": late,
        "drop_day": drop_day,
        "forget_midnight": forget_midnight,
        "split": split,
        "slow": slow,
    }
    flags = {"correct": correct, "refuse": refuse, "nack": nack, "drop_connection": drop_connection}
    behaviour = options_in(stated | flags, Behaviour)
    simulator = Simulator(
        lambda line: print(printable(line), flush=True), PartnerTls(certificates, certificate, key, ca)
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        if who in (["im"], ["pcs"]) and who and not config:
            if only:
                raise GatewayError("--only picks among the partners of --config.")
            client = _way_back(stack, to, token, simulator.tls)
            url = simulator.listen(stack, *address_in(listen), who[0], schema, behaviour, interface or "generic")
            print(
                f"Playing {'PCS' if who == ['pcs'] else 'an IM'} at {url}. Answers go to {client.url}.",
                flush=True,
            )
            client_of: Callable[[str], Client] = lambda _: client  # noqa: E731
        elif interface:
            raise GatewayError("--interface is for im and pcs without settings. Settings name each partner's own.")
        else:
            settings = load(config or DEFAULT_CONFIG)
            client_of = _play_partners(stack, simulator, settings, who or [], to, only, behaviour)
        while True:
            # With a timeout, because Windows cannot interrupt an endless wait.
            if simulator.arrival.wait(0.5):
                simulator.answer(client_of)


def address_in(listen: str) -> tuple[str, int]:
    if not (found := re.fullmatch(r"\[?([\w.:-]+?)\]?:([0-9]{1,5})", listen)):
        raise GatewayError(f"--listen {listen} is no address and port. Write it as 127.0.0.1:9000.")
    return found[1], int(found[2])


def _way_back(stack: ExitStack, to: str | None, token: str | None, tls: PartnerTls) -> Client:
    from gateway.testkit.harness.target import Target

    if not to:
        raise GatewayError("Say with --to where the answers go, such as --to http://127.0.0.1:8080.")
    if token and not is_token(token):
        raise GatewayError("A token consists of letters, digits and punctuation, without blanks.")
    secure = tls.as_client() if to.lower().startswith("https:") else None
    return stack.enter_context(Client(Target(to, None).soap_url, token=token, tls=secure))


def _play_partners(
    stack: ExitStack,
    simulator: "Simulator",
    settings: Settings,
    who: list[str],
    to: str | None,
    only: str | None,
    behaviour: Behaviour,
) -> Callable[[str], Client]:
    from gateway.testkit.harness import environment

    def named(word: str) -> list[str]:
        by_role = [partner.company for partner in settings.partners if partner.role == word]
        return by_role or [settings.partner(word.rjust(4, "0")).company]

    played = [company for word in who for company in named(word)]
    for company, partner in environment.simulated_partners(settings, simulator.run).items():
        if company in played or not who:
            partner.behaviour = behaviour if not only or company in named(only) else Behaviour()
            simulator.partners[company] = partner
    url = to or f"{'https' if settings.serves_tls else 'http'}://{settings.listen.replace('0.0.0.0', '127.0.0.1')}"
    target = stack.enter_context(closing(environment.target_at(url, settings, simulator.tls)))
    environment.listen(stack, settings, simulator.partners, simulator.arrival, simulator.tls, simulator.report)
    for company in simulator.partners:
        print(f"Playing {settings.partner(company).label} at {settings.partner(company).url}")
    print(f"Answers go to {target.soap_url}.", flush=True)
    return environment.clients(stack, settings, target, simulator.tls, simulator.partners).__getitem__
