"""The states of a dossier and of a change's days, and what moves them. No state changes but by these tables."""

from enum import StrEnum


class State(StrEnum):
    INCOMPLETE = "incomplete"
    CORRECTION_PROPOSED = "correction_proposed"
    REQUESTED = "requested"
    ALTERNATIVE_OFFERED = "alternative_offered"
    ELABORATION = "elaboration"
    FORWARDED = "forwarded"
    DRAFT_OFFERED = "draft_offered"
    FINAL_OFFERED = "final_offered"
    STUDIED = "studied"
    ALLOCATED = "allocated"
    BOOKED = "booked"
    WITHDRAWN = "withdrawn"
    REJECTED = "rejected"
    DECLINED = "declined"
    LAPSED = "lapsed"
    CANCELLED = "cancelled"

    @property
    def words(self) -> str:
        return self.replace("_", " ")


_S = State
AWAITING_PRE_BOOKING = frozenset({_S.CORRECTION_PROPOSED, _S.REQUESTED})
# A request in these states can be checked again.
NOT_YET_SERVED = AWAITING_PRE_BOOKING | {_S.FORWARDED}
PROPOSED = frozenset({_S.CORRECTION_PROPOSED, _S.ALTERNATIVE_OFFERED})
WITH_THE_IMS = frozenset({_S.ELABORATION, _S.FORWARDED, _S.DRAFT_OFFERED, _S.FINAL_OFFERED, _S.STUDIED})
RELAYED = WITH_THE_IMS | {_S.ALTERNATIVE_OFFERED}
PENDING = AWAITING_PRE_BOOKING | RELAYED | {_S.INCOMPLETE}
ALLOCATED = frozenset({_S.ALLOCATED, _S.BOOKED})
# Messages about a path still count once it is cancelled: they may have crossed the cancellation.
AFTER_ALLOCATION = ALLOCATED | {_S.CANCELLED}
CLOSED = frozenset(State) - PENDING - ALLOCATED


class Trigger(StrEnum):
    """What happens to a dossier."""

    PASS_CHECKS = "passes the checks"
    PROPOSE_CORRECTION = "correction proposed"
    FORWARD = "forwarded"
    PROPOSE_ALTERNATIVE = "alternative proposed"
    RELAY = "legs relayed"
    OFFER_DRAFT = "draft offer"
    OFFER_FINAL = "final offer"
    RETURN_STUDY = "study returned"
    RECALL = "offer recalled"
    ACCEPT = "offer accepted"
    BOOK = "all legs booked"
    CANCEL = "last day cancelled"
    REINSTATE = "a day runs again"
    WITHDRAW = "withdrawal"
    REJECT = "request rejected"
    DECLINE = "offer rejected"
    LAPSE = "no answer"
    APPLY_AGAIN = "new request"


_T = Trigger
_CHECKED = AWAITING_PRE_BOOKING | {_S.INCOMPLETE, _S.FORWARDED, _S.ELABORATION}
_BUILDING = frozenset({_S.ELABORATION, _S.FORWARDED})

# Trigger: the states in which it can happen, and the state that follows.
TRANSITIONS: dict[Trigger, tuple[frozenset[State], State]] = {
    _T.PASS_CHECKS: (_CHECKED, _S.REQUESTED),
    _T.PROPOSE_CORRECTION: (_CHECKED, _S.CORRECTION_PROPOSED),
    _T.FORWARD: (_CHECKED, _S.FORWARDED),
    _T.PROPOSE_ALTERNATIVE: (frozenset({_S.REQUESTED}), _S.ALTERNATIVE_OFFERED),
    _T.RELAY: (frozenset({_S.REQUESTED, _S.ALTERNATIVE_OFFERED}), _S.ELABORATION),
    _T.OFFER_DRAFT: (_BUILDING | {_S.DRAFT_OFFERED}, _S.DRAFT_OFFERED),
    _T.OFFER_FINAL: (_BUILDING | {_S.DRAFT_OFFERED, _S.FINAL_OFFERED}, _S.FINAL_OFFERED),
    _T.RETURN_STUDY: (_BUILDING | {_S.STUDIED}, _S.STUDIED),
    _T.RECALL: (frozenset({_S.DRAFT_OFFERED, _S.FINAL_OFFERED, _S.STUDIED}), _S.ELABORATION),
    _T.ACCEPT: (frozenset({_S.FINAL_OFFERED}), _S.ALLOCATED),
    _T.BOOK: (frozenset({_S.ALLOCATED}), _S.BOOKED),
    _T.CANCEL: (ALLOCATED, _S.CANCELLED),
    _T.REINSTATE: (frozenset({_S.CANCELLED}), _S.ALLOCATED),
    _T.WITHDRAW: (PENDING, _S.WITHDRAWN),
    _T.REJECT: (PENDING, _S.REJECTED),
    _T.DECLINE: (frozenset({_S.FINAL_OFFERED}), _S.DECLINED),
    _T.LAPSE: (PENDING, _S.LAPSED),
    _T.APPLY_AGAIN: (CLOSED - {_S.CANCELLED}, _S.INCOMPLETE),
}


class DayState(StrEnum):
    """Where a change stands on one of its days."""

    AWAITS_OFFER = "awaits_offer"
    IN_NATIONAL_TOOL = "in_national_tool"
    OFFERED = "offered"
    ACCEPTED = "accepted"
    # The alternative is rejected, and the IM has yet to say whether the old path stands.
    AWAITS_OLD_PATH = "awaits_old_path"
    CANCELLING = "cancelling"
    BOOKED = "booked"
    DROPPED = "dropped"
    CANCELLED = "cancelled"
    UNCONFIRMED = "unconfirmed"
    REFUSED = "refused"

    @property
    def words(self) -> str:
        return self.replace("_", " ")


_D = DayState
UNDECIDED = frozenset({_D.AWAITS_OFFER, _D.IN_NATIONAL_TOOL, _D.OFFERED})
CHANGING = UNDECIDED | {_D.ACCEPTED, _D.AWAITS_OLD_PATH}
OPEN = CHANGING | {_D.CANCELLING}
WITH_AN_IM = OPEN - {_D.OFFERED}


class DayTrigger(StrEnum):
    """What happens to some days of a change."""

    OFFER = "offered to the applicants"
    RECALL = "offer recalled"
    ACCEPT = "accepted"
    ASK_OLD_PATH = "rejected, and the IM decides"
    BOOK = "booked"
    DROP = "rejected, withdrawn, cancelled or unanswered"
    CONFIRM = "confirmed"
    TIME_OUT = "no confirmation"
    REFUSE = "refused"
    SETTLE = "settled by the staff"


_E = DayTrigger
DAY_TRANSITIONS: dict[DayTrigger, tuple[frozenset[DayState], DayState]] = {
    _E.OFFER: (frozenset({_D.AWAITS_OFFER}), _D.OFFERED),
    _E.RECALL: (frozenset({_D.OFFERED, _D.ACCEPTED, _D.AWAITS_OLD_PATH}), _D.AWAITS_OFFER),
    _E.ACCEPT: (UNDECIDED, _D.ACCEPTED),
    _E.ASK_OLD_PATH: (frozenset({_D.OFFERED}), _D.AWAITS_OLD_PATH),
    _E.BOOK: (CHANGING, _D.BOOKED),
    _E.DROP: (CHANGING, _D.DROPPED),
    _E.CONFIRM: (frozenset({_D.CANCELLING, _D.UNCONFIRMED}), _D.CANCELLED),
    _E.TIME_OUT: (frozenset({_D.CANCELLING}), _D.UNCONFIRMED),
    # A confirmation that lists the remaining days may have been another cancellation's.
    _E.REFUSE: (frozenset({_D.CANCELLING, _D.UNCONFIRMED, _D.CANCELLED}), _D.REFUSED),
    _E.SETTLE: (frozenset({_D.REFUSED}), _D.DROPPED),
}
