"""`pcs-gateway conformance`."""

import sys
from datetime import datetime
from pathlib import Path
from textwrap import indent
from typing import Annotated

import typer

from gateway.cli.options import Ca, Certificate, CertificateFolder, Key, OptionalConfig
from gateway.cli.output import say, write_file
from gateway.cli.simulate import address_in
from gateway.config.values import is_token, web_address
from gateway.domain.errors import GatewayError
from gateway.taf import Dialect
from gateway.version import VERSION

_LABELS = {"passed": "PASS ", "failed": "FAIL ", "error": "ERROR", "skipped": "SKIP "}


def conformance(
    url: Annotated[str, typer.Argument(help="The SOAP address of the IM's test system.")] = "http://127.0.0.1:9000",
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where it sends its answers.")] = "127.0.0.1:9100",
    im: Annotated[str, typer.Option(metavar="CODE", help="Its company. Default: that of the request's last leg.")] = "",
    request: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A whole run over its network and a border. Default: the sample."),
    ] = None,
    config: OptionalConfig = None,
    interface: Annotated[str | None, typer.Option(metavar="NAME", help="Its interface, such as db-infrago.")] = None,
    schema: Annotated[Dialect | None, typer.Option(help="What it reads.")] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="GROUP[/CASE]", help="Run only this. Repeatable.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a JUnit report.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report with every message.")] = None,
    wait: Annotated[
        float, typer.Option(min=0.1, max=3600, metavar="SECONDS", help="How long an answer may take.")
    ] = 30,
    quiet: Annotated[
        float, typer.Option(min=0.1, max=600, metavar="SECONDS", help="How much silence counts as no answer.")
    ] = 2,
    heartbeat_url: Annotated[str | None, typer.Option(metavar="URL", help="Unless it follows from the URL.")] = None,
    token: Annotated[str | None, typer.Option(envvar="PCS_GATEWAY_TOKEN", help="A bearer token to show.")] = None,
    certificates: CertificateFolder = None,
    certificate: Certificate = None,
    key: Key = None,
    ca: Ca = None,
) -> None:
    """Test an IM's own endpoint from heartbeat to cancellation. Exits 1 if a case fails, and 2 if one cannot be run."""
    from gateway.testkit.conformance import reports
    from gateway.testkit.conformance.groups import chosen
    from gateway.testkit.conformance.suite import Subject, suite_for
    from gateway.testkit.partners.tls import PartnerTls

    groups = chosen(only or [])
    if token and not is_token(token):
        raise GatewayError("A token consists of letters, digits and punctuation, without blanks.")
    subject = Subject(
        url=_url(url),
        listen=address_in(listen),
        im=im and im.upper().rjust(4, "0"),
        request=request,
        config=config,
        partner={key: str(value) for key, value in (("interface", interface), ("schema", schema)) if value},
        heartbeat_url=heartbeat_url and _url(heartbeat_url),
        token=token,
        tls=PartnerTls(certificates, certificate, key, ca),
        wait=wait,
        quiet=quiet,
    )
    started, outcomes = datetime.now().astimezone(), []
    with suite_for(subject) as suite:
        say(f"Testing {suite.im.label} at {url}, as {suite.company}. Its answers are awaited at {suite.answers_url}.")
        for each in suite.run(groups):
            outcomes.append(each)
            line = f"{_LABELS[each.verdict]} {each.group}/{each.name} ({each.seconds:.1f} s)"
            say(line, *indent(each.reason, " " * 6).splitlines())
            sys.stdout.flush()
    print(reports.summary(outcomes))
    facts = {
        "Endpoint": url,
        "Interface": f"{suite.im.interface}, in {suite.im.dialect}",
        "Train": suite.train,
        "Run": f"{started:%Y-%m-%d %H:%M %Z}, by pcs-gateway {VERSION}",
    }
    if junit:
        write_file(junit, reports.as_junit(outcomes), make_folder=True)
    if html:
        write_file(html, reports.as_html(outcomes, suite.im.label, facts), make_folder=True)
    verdicts = {each.verdict for each in outcomes}
    raise typer.Exit(2 if "error" in verdicts else 1 if "failed" in verdicts else 0)


def _url(text: str) -> str:
    try:
        return web_address(text)
    except ValueError as error:
        raise GatewayError(f"The address {error}. Write it as in http://127.0.0.1:9000.") from None
