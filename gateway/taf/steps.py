"""The one table between the steps of the process and message, MessageStatus and TypeOfInformation."""

from typing import NamedTuple

from gateway.domain.acts import Act, Process, Step

REQUEST = "PathRequestMessage"
DETAILS = "PathDetailsMessage"
CONFIRMED = "PathConfirmedMessage"
REFUSED = "PathDetailsRefusedMessage"
CANCELED = "PathCanceledMessage"
NOT_AVAILABLE = "PathNotAvailableMessage"
COORDINATION = "PathCoordinationMessage"
RECEIPT = "ReceiptConfirmationMessage"
ERROR = "ErrorMessage"

MESSAGE_TYPES = {
    CANCELED: "2001",
    CONFIRMED: "2002",
    DETAILS: "2003",
    REFUSED: "2004",
    NOT_AVAILABLE: "2005",
    REQUEST: "2006",
    RECEIPT: "2007",
    COORDINATION: "2500",
    ERROR: "9000",
}

PROCESSES = {"0": Process.ANNUAL, "1": Process.LATE, "2": Process.AD_HOC, "4": Process.STUDY}
# ProcessType of a modification, an alteration and a cancellation. Each says what TypeOfRequest 3 says.
CHANGE_PROCESSES = MODIFICATION_PROCESS, ALTERATION_PROCESS, CANCELLATION_PROCESS = "5", "6", "10"

CREATION, CHANGE, DELETION = 1, 2, 3
STUDY, NEW, MODIFIES = 1, 2, 3

# Beside the codes of TypeOfInformation: the element is absent, or has a code that no other row names.
ABSENT, OTHER = 0, -1
STUDY_REQUEST, REVISION_WANTED = 5, 27

PCS, IM = "PCS", "IM"


class Row(NamedTuple):
    """The first status and type are written, and all are read. The row sets the Act's field `flag`."""

    step: Step
    message: str
    statuses: tuple[int, ...]
    types: tuple[int, ...]
    flag: str = ""
    # The link on which the row is written, if not both. Every row is read on both.
    link: str = ""

    @property
    def is_offer(self) -> bool:
        """Whether TypeOfIMHarmonization is what the Act's `partial` means."""
        return self.message == DETAILS and self.step is not Step.CANCELLATION_CONFIRMED


# The first row that fits is taken, in both directions.
TABLE = (
    Row(Step.REQUEST, REQUEST, (1, 2), (19,), flag="pre_accepted"),
    Row(Step.REQUEST, REQUEST, (1, 2), (4, 5)),
    # TypeOfRequest 3 tells these two from a request.
    Row(Step.MODIFICATION, REQUEST, (1, 2), (19,), flag="pre_accepted"),
    Row(Step.MODIFICATION, REQUEST, (1, 2), (4,)),
    Row(Step.WITHDRAWAL, REQUEST, (3,), (29, 4, 6, 19, OTHER), link=IM),
    Row(Step.WITHDRAWAL, REQUEST, (1, 2), (29,), link=PCS),
    Row(Step.PRE_BOOKED_LEG, REQUEST, (1, 2), (6, 54)),
    Row(Step.PRE_BOOKING_RESULT, DETAILS, (1, 2), (6,)),
    Row(Step.ALTERNATIVE, DETAILS, (1, 2), (10,)),
    Row(Step.DRAFT_OFFER, DETAILS, (1, 2), (9,)),
    Row(Step.FINAL_OFFER, DETAILS, (1, 2), (16, 19)),
    Row(Step.OFFER_WITHDRAWN, DETAILS, (3, 1, 2), (29,)),
    Row(Step.CANNOT_BUILD, DETAILS, (1, 2, 3), (21, 45)),
    Row(Step.BOOKED, DETAILS, (1, 2), (22, 66)),
    Row(Step.ALTERATION_OFFER, DETAILS, (1, 2), (24,)),
    Row(Step.CANCELLATION_CONFIRMED, DETAILS, (3,), (22,), link=IM),
    Row(Step.CANCELLATION_CONFIRMED, DETAILS, (1, 2, 3), (33,), flag="partial", link=PCS),
    Row(Step.CANCELLATION_CONFIRMED, DETAILS, (1, 2, 3), (32, 53), link=PCS),
    Row(Step.ACCEPTANCE, CONFIRMED, (1, 2), (17, ABSENT)),
    Row(Step.ALTERNATIVE_ACCEPTANCE, CONFIRMED, (1, 2), (18,)),
    Row(Step.REJECTION, REFUSED, (1, 2), (25, 20, ABSENT)),
    Row(Step.ALTERNATIVE_REJECTION, REFUSED, (1, 2), (26,)),
    Row(Step.OBSERVATION, REFUSED, (1, 2), (28,), flag="of_alternative"),
    Row(Step.OBSERVATION, REFUSED, (1, 2), (27, 11, 12, 44)),
    Row(Step.OBSERVATION, REQUEST, (1, 2), (12, 11)),
    Row(Step.OBSERVATION, COORDINATION, (1, 2), (12, 11, 27, 28)),
    # Without a type that says "in full", only the sections say what is cancelled.
    Row(Step.CANCELLATION, CANCELED, (1, 2), (33, ABSENT, OTHER), flag="partial"),
    Row(Step.CANCELLATION, CANCELED, (1, 2), (32, 53)),
    Row(Step.NOT_AVAILABLE, NOT_AVAILABLE, (1, 2), (21,), flag="no_alternative"),
    Row(Step.NOT_AVAILABLE, NOT_AVAILABLE, (1, 2), (23, 65, ABSENT, OTHER)),
    Row(Step.UPDATE, COORDINATION, (1, 2, 3), (8, OTHER)),
    # The leading IM's part in PCS. Type 8 is read as any update is.
    Row(Step.ELABORATION, COORDINATION, (1, 2, 3), (7,)),
    Row(Step.YELLOW_LIGHT, COORDINATION, (1, 2, 3), (8,), flag="drafting"),
    Row(Step.YELLOW_LIGHT, COORDINATION, (1, 2, 3), (13,)),
    Row(Step.GREEN_LIGHT, COORDINATION, (1, 2, 3), (42,), flag="drafting"),
    Row(Step.GREEN_LIGHT, COORDINATION, (1, 2, 3), (14,)),
    Row(Step.RED_LIGHT, COORDINATION, (1, 2, 3), (43,), flag="drafting"),
    Row(Step.RED_LIGHT, COORDINATION, (1, 2, 3), (15, 3)),
    Row(Step.CHANGE_REFUSED, COORDINATION, (1, 2, 3), (21,)),
    Row(Step.CLOSURE, COORDINATION, (1, 2, 3), (31,)),
    Row(Step.DRAFT_PUBLISHED, COORDINATION, (1, 2, 3), (9,)),
    Row(Step.FINAL_PUBLISHED, COORDINATION, (1, 2, 3), (16,)),
    Row(Step.UPDATE, DETAILS, (1, 2, 3), (8, 54, OTHER)),
    Row(Step.UPDATE, REQUEST, (1, 2), (8, OTHER)),
    Row(Step.UPDATE, CONFIRMED, (1, 2, 3), (8, OTHER)),
    Row(Step.UPDATE, REFUSED, (1, 2, 3), (8, OTHER)),
    Row(Step.RECEIPT, RECEIPT, (1,), (ABSENT, OTHER)),
    Row(Step.ERROR, ERROR, (1, 2, 3), (ABSENT,)),
)

_BY_MESSAGE = {name: [row for row in TABLE if row.message == name] for name in MESSAGE_TYPES}
_BY_STEP = {step: [row for row in TABLE if row.step is step] for step in Step}
# These say more than the first code of their row, and an IM knows them.
_PASSED_ON = frozenset({45, 65, 66})
_LIGHTS = frozenset({Step.YELLOW_LIGHT, Step.GREEN_LIGHT, Step.RED_LIGHT})
# A code that decides something. In a message that has no row for it, it is no mere information.
_DECISIVE = frozenset(
    code for row in TABLE if row.step is not Step.UPDATE and row.message != COORDINATION for code in row.types
) - {OTHER, STUDY_REQUEST}


def row_read(message: str, status: int, code: int, type_of_request: int = NEW) -> Row | None:
    """What a message means, or None if its three parts do not go together."""
    rows = _BY_MESSAGE[message]
    if not any(code in row.types for row in rows):
        if code in _DECISIVE and message in (REQUEST, DETAILS, CONFIRMED, REFUSED):
            return None
        code = OTHER
    other_kind = Step.REQUEST if type_of_request == MODIFIES else Step.MODIFICATION
    return next((r for r in rows if status in r.statuses and code in r.types and r.step is not other_kind), None)


def row_written(act: Act, pcs_link: bool, message: str = "") -> Row:
    link = PCS if pcs_link else IM
    return next(
        row
        for row in _BY_STEP[act.step]
        if row.link in ("", link) and message in ("", row.message) and (not row.flag or getattr(act, row.flag))
    )


def types_of(message: str, status: int) -> list[int]:
    """The codes of TypeOfInformation that decide something in a message with this status."""
    rows = [row for row in _BY_MESSAGE[message] if status in row.statuses and row.step is not Step.UPDATE]
    return sorted({code for row in rows for code in row.types if code > ABSENT})


def passes_on(row: Row, code: int) -> bool:
    """Whether a sender's own TypeOfInformation is written again in place of the row's first."""
    if row.step is Step.UPDATE:
        return row_read(row.message, CREATION, code) is row
    # The settings can name other codes for PCS's lights.
    return row.step in _LIGHTS or (code in row.types and code in _PASSED_ON)
