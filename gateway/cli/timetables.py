"""Legs, findings and timetables on the terminal."""

from gateway.cli.output import print_table, say
from gateway.domain.model.dossier import Attention
from gateway.queries.view_types import DossierView, Timetable

_BORDER = {True: "harmonised", False: "NOT harmonised", None: ""}


def runs_of(view: DossierView) -> str:
    return "; ".join(dict.fromkeys(f"{route.origin} to {route.destination}" for route in view.routes))


def print_sub_paths(view: DossierView) -> None:
    if len(view.sub_paths) > 1:
        print_table(
            ("Sub-path", "Applicant", "IM", "From", "To", "Runs on", "Days", ""),
            (
                (
                    s.pr or "",
                    s.applicant,
                    s.im,
                    s.origin,
                    s.destination,
                    s.days.weekdays,
                    s.days.count,
                    "waits" * s.waiting,
                )
                for s in view.sub_paths
            ),
        )
        say("")


def print_open_matters(view: DossierView) -> None:
    """The changes that wait for somebody, and what needs attention besides the findings."""
    for change in view.changes:
        for each in (days for days in change.days if days.awaiting):
            what = f"{change.kind.capitalize()} {change.number}, {change.origin} to {change.destination}"
            say("", f"{what}, on {each.days.text}: waiting for {each.awaiting} until {each.until}.")
    for trouble in (each for each in view.attention if each.kind != Attention.BORDER):
        say("", f"Needs attention. {trouble.text}")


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
        (
            (
                at.name + f", track {at.track}" * bool(at.track),
                at.arrival,
                at.departure,
                at.im,
                at.pap,
                _BORDER[at.harmonised],
            )
            for at in timetable.stops
        ),
    )


def print_findings(view: DossierView) -> None:
    for finding in view.findings:
        say("", f"{'Note' if finding.note else 'Finding'} {finding.code}. {finding.text}")
