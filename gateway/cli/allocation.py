"""`prebook` and `draw`."""

from typing import Annotated

import typer

from gateway.cli.opening import opened
from gateway.cli.options import DEFAULT_CONFIG, Config, OptionalYear, Year
from gateway.cli.output import AsJson, print_json, print_table, say, user
from gateway.cli.progress import progress
from gateway.queries import conflicts
from gateway.words import counted


def prebook(
    year: OptionalYear = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the outcome and change nothing.")] = False,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Decide the conflicts of a year and pre-book its PaPs. It cannot be undone."""
    with opened(config) as gateway, progress("Deciding the conflicts"):
        year = year or gateway.years.latest()
        if dry_run:
            view = conflicts.of_year(gateway.years, year, gateway.corridor).whole()
        else:
            view = conflicts.view(gateway.pre_book(year, user()), gateway.corridor)
    if as_json:
        print_json(view)
    else:
        _print(view)


def draw(
    year: Year,
    order: Annotated[list[str], typer.Argument(metavar="DOSSIER...", help="The tied requests, the first drawn first.")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Enter a physical draw in the place of the computed lots."""
    with opened(config) as gateway:
        gateway.pre_booking.enter_draw(year, order, user())
        _print(conflicts.of_year(gateway.years, year, gateway.corridor).whole())


def _print(view: conflicts.PreBooking) -> None:
    for conflict in view.conflicts:
        paths = counted(conflict.capacity, "path")
        say(f"{conflict.pap}, {conflict.origin} to {conflict.destination}: {paths}, {conflict.days}")
        print_table(
            ("Rank", "Dossier", "Applicant", "K Network", "K PaP", "K total", "Result", "On", "Alternative"),
            (
                (
                    r.rank,
                    r.dossier,
                    r.applicant,
                    *(f"{k:,}" for k in (r.k_network, r.k_pap, r.k_total)),
                    r.result,
                    r.decided_by,
                    r.alternative,
                )
                for r in conflict.requests
            ),
        )
        say("")
    dossiers = counted(view.requests, "annual dossier")
    say(f"Timetable {view.year}: {dossiers}, {view.requests - view.uncontested} in conflict.")
    if view.tied:
        undisclosed = "The lots have been drawn by hand." if view.draw else "Lots are still to be drawn."
        say(
            f"Lots: the secret is {view.secret}" if view.secret else undisclosed,
            f"The secret's SHA-256 is {view.commitment}",
        )
    if view.pre_booked_at:
        say(f"Pre-booked at {view.pre_booked_at.isoformat()} by {view.pre_booked_by}.")
    else:
        say(f"This is a preview: nothing is booked. Pre-booking can run from {view.opens.isoformat()}.")
