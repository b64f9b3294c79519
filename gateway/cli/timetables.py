"""Legs, findings and timetables on the terminal."""

from gateway.cli.output import print_table, say
from gateway.queries.view_types import DossierView, Timetable

_BORDER = {True: "harmonised", False: "NOT harmonised", None: ""}


def print_legs(view: DossierView) -> None:
    print_table(
        ("Leg", "IM", "From", "To", "Leaves on", "Days", "Status"),
        (
            (
                leg.pap or leg.kind.words,
                leg.im,
                leg.origin,
                leg.destination,
                leg.leaves_on.weekdays,
                leg.leaves_on.count,
                leg.status,
            )
            for leg in view.legs
        ),
    )


def print_timetable(title: str, timetable: Timetable) -> None:
    say("", f"{title}, {timetable.days.text}:")
    print_table(
        ("Place", "Arrives", "Leaves", "IM", "PaP", "Border"),
        ((at.name, at.arrival, at.departure, at.im, at.pap, _BORDER[at.harmonised]) for at in timetable.stops),
    )


def print_findings(view: DossierView) -> None:
    for finding in view.findings:
        say("", f"{'Note' if finding.note else 'Finding'} {finding.code}. {finding.text}")
