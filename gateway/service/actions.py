"""An operator's actions on a dossier. The API, the command line and the console are all built from ACTIONS."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, ClassVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from gateway.domain import staff_actions
from gateway.domain.changes import nomination
from gateway.domain.deadlines import fall_due
from gateway.domain.decision import Decision
from gateway.domain.model.dossier import Address, Dossier
from gateway.domain.model.states import ALLOCATED, NOT_YET_SERVED, PENDING, RELAYED, WITH_THE_IMS, State
from gateway.domain.requests import exceptions, linking
from gateway.queries.dossiers import DossierQueries
from gateway.service.decision.transactions import Transactions
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.store import oversight
from gateway.store.dossiers import missing
from gateway.store.tables import storable

# The text is sent on in XML, which cannot hold most control characters.
_PRINTABLE = r"^[^\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]*$"
Sentence = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000, pattern=_PRINTABLE)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, max_length=20, pattern=_PRINTABLE)]
DossierName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60, pattern=_PRINTABLE)]
Company = Annotated[str, StringConstraints(strip_whitespace=True, pattern="^[0-9A-Z]{4}$")]


class Action(BaseModel):
    """`name` ends its API path and is its command. It is refused outside `states`; a `final` one asks first."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: ClassVar[str]
    title: ClassVar[str]
    states: ClassVar[frozenset[State]]
    final: ClassVar[bool] = True

    def perform(self, decision: Decision, dossier: Dossier) -> None:
        dossier.require(self.states, f"'{self.title}'")
        self.apply(decision, dossier)
        fall_due(decision, dossier)

    @abstractmethod
    def apply(self, decision: Decision, dossier: Dossier) -> None: ...


class Consult(Action):
    """Record the outcome of a consultation before pre-booking, and tell the applicant."""

    name, title, states = "consult", "Record a consultation", frozenset({State.REQUESTED})
    outcome: Sentence = Field(description="What was agreed, or that nothing was.")
    pap: Name = Field("", description="The PaP that the applicant has agreed to ask for instead.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        staff_actions.record_consultation(decision, dossier, self.outcome, self.pap)


class Link(Action):
    """Confirm that an IM has asked for a request to be split into two dossiers, or undo any link between them."""

    name, title, states = "link", "Confirm or undo a link", NOT_YET_SERVED
    other: DossierName = Field(description="The other dossier's id, or the Core of it.")
    counts: bool = Field(description="Whether the two are checked and ranked as one request.")
    reason: Sentence = Field(description="Which IM has asked for the split, or why the link does not count.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        linking.rule(decision, dossier, self.other, self.counts, self.reason)


class AllowException(Action):
    """Record that an IM allows this train beyond the limits of its PaP sections. The request is checked again."""

    name, title, states = "exception", "Record an IM's exception", NOT_YET_SERVED
    reason: Sentence = Field(description="Who has allowed it, and when.")
    im: Name = Field("", description="Only on the sections of this IM, by company code.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        exceptions.allow(decision, dossier, self.im, self.reason)


class AllocateSetAside(Action):
    """Allocate the PaP sections beyond a tailor-made interruption, once its IMs have offered that as requested."""

    name, title, states = "allocate-set-aside", "Allocate set-aside sections", WITH_THE_IMS
    pap: Name = Field("", description="Only this PaP.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        staff_actions.allocate_set_aside(decision, dossier, self.pap)


class OtherCorridor(Action):
    """Record another corridor's decision on the sections that it allocates."""

    name, title, states = "other-corridor", "Record another corridor's decision", RELAYED
    granted: bool = Field(description="Whether it has granted them. If not, they go to the IM as tailor-made.")
    pap: Name = Field("", description="Only this PaP.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        staff_actions.record_other_corridor(decision, dossier, self.granted, self.pap)


class Release(Action):
    """Publish a held offer in part, or a whole one again if no IM has adapted it or PCS has turned it away."""

    name, title, states = "release", "Release the offer", WITH_THE_IMS

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        staff_actions.release(decision, dossier)


class Relay(Action):
    """Send the IMs again the legs that they have turned down or not answered, or the refused cancellations."""

    name, title, states, final = "relay", "Relay legs again", RELAYED | ALLOCATED, False
    im: Name = Field("", description="Only to this IM, by company code.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        staff_actions.relay_again(decision, dossier, self.im)


class Reject(Action):
    """Reject a request that cannot be met. Its PaPs are freed and its legs withdrawn."""

    name, title, states = "reject", "Reject the request", PENDING
    reason: Sentence = Field(description="What the applicant is told.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        staff_actions.reject(decision, dossier, self.reason)


class NameRu(Action):
    """Record the railway undertaking that runs the train, and tell the IMs."""

    name, title, states = "name-ru", "Name the railway undertaking", RELAYED | ALLOCATED
    company: Company = Field(description="Its company code.")
    applicant: Name = Field("", description="For which applicant, if the request has several.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        nomination.name_ru(decision, dossier, self.company, self.applicant)


class Note(Action):
    """Add an incident to the history and the path register. The applicant can see it there."""

    name, title, states, final = "note", "Add a note", frozenset(State), False
    text: Sentence = Field(description="What happened.")

    def apply(self, decision: Decision, dossier: Dossier) -> None:
        staff_actions.note(decision, dossier, self.text)


ACTIONS: dict[str, type[Action]] = {
    action.name: action
    for action in (Consult, Link, AllowException, AllocateSetAside, OtherCorridor, Release, Relay, Reject, NameRu, Note)
}


class DossierActions:
    def __init__(self, dossiers: DossierQueries, transactions: Transactions) -> None:
        self._dossiers = dossiers
        self._transactions = transactions

    def perform(self, dossier_name: str, action: Action, operator: str) -> Dossier:
        found = self._dossiers.find(dossier_name)
        return self.act_on(found.id, operator, action.name, action.perform, action.model_dump_json())

    def act_on(
        self,
        dossier_id: str,
        operator: str,
        action: str,
        decide: Callable[[Decision, Dossier], None],
        detail: str = "",
    ) -> Dossier:
        """Decide on a dossier and log the action. `decide` may be called again if another node was quicker."""

        def act(work: UnitOfWork) -> Dossier:
            dossier = work.open(Address(id=storable(dossier_id)))
            if dossier is None:
                raise missing(dossier_id)
            decision = work.decision(operator)
            decide(decision, dossier)
            work.conclude(decision, dossier)
            oversight.record(work.connection, work.now, operator, action, dossier.id, detail)
            # A follow-up may have changed it since.
            return (work.open(Address(id=dossier.id)) if decision.follow_ups else None) or dossier

        return self._transactions.run(act)
