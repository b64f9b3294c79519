"""The order of the cases, and the choice among them."""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.domain.acts import Process
from gateway.testkit.conformance import cases
from gateway.testkit.conformance.cases import Case
from gateway.testkit.errors import BadStep
from gateway.testkit.partners.options import unknown


class Group(NamedTuple):
    """It has a gateway of its own, whose clock suits `process`. Each case of a chain goes on from the one before."""

    title: str
    process: Process
    chains: tuple[tuple[Case, ...], ...]


GROUPS = {
    "interface": Group(
        "Common Interface", Process.AD_HOC, ((cases.heartbeat,), (cases.acknowledgement,), (cases.receipt,))
    ),
    "annual": Group(
        "Annual request",
        Process.ANNUAL,
        ((cases.changed_request,), (cases.withdrawal,), (cases.draft_offer, cases.final_offer, cases.annual_booking)),
    ),
    "ad-hoc": Group(
        "Ad hoc request",
        Process.AD_HOC,
        ((cases.offer, cases.borders, cases.booking, cases.every_receipt), (cases.rejection,)),
    ),
    "changes": Group(
        "Changes after booking", Process.AD_HOC, ((cases.modification, cases.cancelled_day, cases.cancellation),)
    ),
    "repeats": Group("Repeats", Process.AD_HOC, ((cases.repeated_request,), (cases.repeated_answer,))),
    "bad-input": Group(
        "Bad input",
        Process.AD_HOC,
        (
            (cases.broken_xml,),
            (cases.invalid_request,),
            (cases.impossible_request,),
            (cases.unknown_path,),
            (cases.still_serving,),
        ),
    ),
}


def name_of(case: Case) -> str:
    return case.__name__.replace("_", "-")


def chosen(names: Sequence[str]) -> dict[str, Group]:
    """The groups and cases of these names, or all. A case brings those that it goes on from."""
    every = {f"{key}/{name_of(case)}" for key, group in GROUPS.items() for chain in group.chains for case in chain}
    for name in (each for each in names if each not in GROUPS and each not in every):
        raise BadStep(unknown("group or case", name, [*GROUPS, *sorted(every)]))

    def needed(key: str, chain: tuple[Case, ...]) -> tuple[Case, ...]:
        wanted = (n for n, case in enumerate(chain, 1) if not names or {key, f"{key}/{name_of(case)}"} & set(names))
        return chain[: max(wanted, default=0)]

    chains = {key: tuple(filter(None, (needed(key, each) for each in group.chains))) for key, group in GROUPS.items()}
    return {key: group._replace(chains=chains[key]) for key, group in GROUPS.items() if chains[key]}
