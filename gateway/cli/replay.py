"""`pcs-gateway replay` and `record`."""

import sys
from pathlib import Path
from textwrap import indent
from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_CONFIG, Ca, Certificate, CertificateFolder, Config, Key, OptionalConfig
from gateway.cli.output import say, write_file
from gateway.cli.progress import progress
from gateway.domain.errors import GatewayError
from gateway.resources import FIXTURES


def replay(
    folders: Annotated[
        list[Path] | None, typer.Argument(help="Scenarios, or folders of them. Default: the shipped ones.")
    ] = None,
    config: OptionalConfig = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A running system to drive, in place of a throwaway gateway."),
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a JUnit report.")] = None,
    update: Annotated[bool, typer.Option("--update", help="Write expected files from what really came.")] = False,
    wait: Annotated[
        float, typer.Option(min=0.1, max=3600, metavar="SECONDS", help="How long a message may take to come.")
    ] = 30,
    certificates: CertificateFolder = None,
    certificate: Certificate = None,
    key: Key = None,
    ca: Ca = None,
) -> None:
    """Run scenarios. Exits 1 if one fails, and 2 if one cannot be run."""
    from gateway.testkit.partners.tls import PartnerTls
    from gateway.testkit.scenarios import junit as junit_format
    from gateway.testkit.scenarios import runner
    from gateway.testkit.scenarios.folders import scenario_folders

    if not folders and (update or target):
        raise GatewayError("--update and --target need the folder of a scenario.")
    tls = PartnerTls(certificates, certificate, key, ca)
    if tls != PartnerTls() and not target:
        raise GatewayError("Certificates are for --target. A throwaway gateway runs without TLS.")
    found = [each for folder in folders or [FIXTURES / "scenarios"] for each in scenario_folders(folder)]
    results: list[runner.Result] = []
    for folder in found:
        with progress(f"Scenario {len(results) + 1} of {len(found)}"):
            result = runner.replay(folder, settings=config, target=target, update=update, wait=wait, tls=tls)
        results.append(result)
        verdict = "PASS " if result.passed else "FAIL " if result.failure else "ERROR"
        name = folder if folders else folder.relative_to(FIXTURES / "scenarios")
        details = [*(f"updated {file}" for file in result.updated), result.failure or result.error]
        say(f"{verdict} {name} ({result.seconds:.1f} s)", *indent("\n".join(details), " " * 6).splitlines())
        sys.stdout.flush()
    failed, broken = sum(bool(r.failure) for r in results), sum(bool(r.error) for r in results)
    print(f"{len(results) - failed - broken} passed, {failed} failed" + f", {broken} could not be run" * bool(broken))
    if junit:
        write_file(junit, junit_format.report(results), make_folder=True)
    raise typer.Exit(2 if broken else 1 if failed else 0)


def record(
    dossier: Annotated[str, typer.Argument(help="The dossier's id, or its Core if that is unique.")],
    folder: Annotated[Path, typer.Argument(help="A new folder for the scenario.")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Turn a dossier's journal into a scenario, without contact details and secrets, and replay it once."""
    from gateway.cli.opening import opened
    from gateway.testkit.scenarios import recording

    with opened(config) as gateway, progress("Recording and replaying"):
        made = recording.record(gateway, dossier, folder)
    print(f"Wrote {folder}.")
    if made.rivals:
        print(f"It also holds the messages of {', '.join(made.rivals)}, which asked for the same sections.")
    if not made.result.passed:
        say("It does not replay as it happened:", *indent(made.result.failure or made.result.error, "  ").splitlines())
        raise typer.Exit(1)
    print("It replays green.")
