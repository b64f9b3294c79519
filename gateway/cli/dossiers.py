"""`dossiers`: look at dossiers, and act on them."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from gateway.cli.opening import opened
from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.cli.output import AsJson, print_json, print_table, say, user, write_file
from gateway.cli.timetables import (
    print_findings,
    print_legs,
    print_open_matters,
    print_sub_paths,
    print_timetable,
    runs_of,
)
from gateway.domain.acts import Process
from gateway.domain.calendar import BRUSSELS
from gateway.domain.errors import GatewayError
from gateway.domain.model.states import State
from gateway.queries import dossiers as service
from gateway.queries.history import history_of
from gateway.queries.views import dossier_view
from gateway.service import actions

dossiers = typer.Typer(no_args_is_help=True, help="List, show and explain dossiers, and act on them.")

Name = Annotated[str, typer.Argument(metavar="DOSSIER", help="Its id, or the Core of it if that is unique.")]


@dossiers.command("list")
def list_dossiers(
    words: Annotated[str, typer.Argument(help="From an identifier, the applicant, an end of the run or a PaP.")] = "",
    state: Annotated[State | None, typer.Option(metavar="STATE", help="Only in this state.")] = None,
    process: Annotated[Process | None, typer.Option(help="Only of this process.")] = None,
    year: Annotated[int | None, typer.Option(help="Only of this timetable year.")] = None,
    attention: Annotated[bool, typer.Option("--attention", help="Only those that need attention.")] = False,
    before: Annotated[int | None, typer.Option(metavar="NUMBER", help="Where the last page ended.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=100_000, help="How many to show.")] = 50,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """The newest dossiers."""
    wanted = service.Filter(text=words, state=state, process=process, year=year, attention="any" * attention)
    with opened(config) as gateway:
        page = gateway.dossiers.page(wanted, before, limit)
    if as_json:
        print_json(page)
    elif not page.dossiers:
        print("No dossier matches.")
    else:
        print_table(
            ("Dossier", "Applicant", "Process", "State", "From", "To", "Days", "Attention"),
            (
                (d.id, d.applicant, d.process, d.state, d.origin, d.destination, d.days, d.attention)
                for d in page.dossiers
            ),
        )
        if page.next:
            print(f"There are more: add --before {page.next}.")


@dossiers.command()
def show(name: Name, as_json: AsJson = False, config: Config = DEFAULT_CONFIG) -> None:
    """Sub-paths, legs, findings, open changes, timetable and history."""
    with opened(config) as gateway:
        view = dossier_view(gateway.dossiers.find(name), gateway.corridor)
    if as_json:
        print_json(view)
        return
    say(f"{view.id}: {runs_of(view)}, {view.process}, {view.state.words}")
    say(f"Applicant {', '.join(view.applicants)}, {view.days.text}", "")
    print_sub_paths(view)
    print_legs(view)
    print_findings(view)
    print_open_matters(view)
    for timetable in view.timetable or [route.requested for route in view.routes]:
        print_timetable("Merged offer" if view.timetable else "Requested", timetable)
    width = max(len(each.actor) for each in view.history)
    say("", *(f"{e.at.astimezone(BRUSSELS):%Y-%m-%d %H:%M}  {e.actor:<{width}}  {e.text}" for e in view.history))


@dossiers.command()
def explain(name: Name, config: Config = DEFAULT_CONFIG) -> None:
    """Why it won or lost each section, with every figure. It names the other applicants."""
    with opened(config) as gateway:
        say(*gateway.dossiers.explain(name))


@dossiers.command()
def evidence(
    name: Name,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Where to write it.")] = None,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Write a zip file for a regulatory body: the decision, the history and every message."""
    with opened(config) as gateway:
        file = gateway.reports.evidence(name)
    output = output / file.name if output and output.is_dir() else output or Path(file.name)
    write_file(output, file.content)
    say(f"Wrote {output}. It names other applicants, so it is not for the applicant.")


def _command_for(kind: type[actions.Action]) -> Callable[..., None]:
    def perform(dossier: str, config: Path, **values: Any) -> None:
        try:
            action = kind(**values)
        except ValidationError as error:
            raise GatewayError(" ".join(f"--{each['loc'][0]}: {each['msg']}." for each in error.errors())) from None
        with opened(config) as gateway:
            done = gateway.dossier_actions.perform(dossier, action, user())
        say(history_of(done, gateway.corridor)[-1].text, f"State of {done.id}: {done.state.words}.")

    def parameter(name: str, annotation: object, default: object = Parameter.empty) -> Parameter:
        return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)

    # Typer reads the options from the signature, so each field of the action becomes one.
    options = [
        parameter(
            name,
            Annotated[field.annotation, typer.Option(help=field.description)],
            Parameter.empty if field.is_required() else field.default,
        )
        for name, field in kind.model_fields.items()
    ]
    signature = Signature([parameter("dossier", Name), *options, parameter("config", Config, DEFAULT_CONFIG)])
    vars(perform)["__signature__"] = signature
    perform.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
    return perform


for _kind in actions.ACTIONS.values():
    dossiers.command(_kind.name, help=_kind.__doc__)(_command_for(_kind))
