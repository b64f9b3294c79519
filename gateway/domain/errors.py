"""What can be wrong, and the code by which a partner is told."""

from enum import IntEnum

from msgspec import Struct


class Code(IntEnum):
    """The manual prints the docstring of each code."""

    INVALID = 7001
    """Refusal: the message is not valid against the schema, or its type or version is not supported."""
    CONTRADICTORY = 7002
    """Refusal: the content contradicts itself or the dossier. For example, a bitmap does not fit its period, times
    run backwards, days lie outside the timetable year, the route or the path, or a section names a place that the
    train passes twice."""
    UNKNOWN = 7003
    """Refusal: a dossier, leg, PaP, place or IM is unknown, or is not the sender's."""
    IDENTIFIER_REUSED = 7004
    """Refusal: the message's identifier is already used for other content, or a sub-path overlaps another of its
    dossier."""
    READ_LENIENTLY = 7005
    """Warning to the sender: the message was read, although it departs from the standard."""
    WRONG_TOOL = 7101
    """Refusal: this step must be taken in another tool. See docs/reference/leading-tool.md."""
    OUTSIDE_WINDOW = 7102
    """Refusal: it is too early or too late for this step."""
    WRONG_STATE = 7103
    """Refusal: the dossier's state does not allow this step, or another change is open on that leg and day. It is
    only a warning if a withdrawal finds no modification."""
    MOVED_PROCESS = 7105
    """Warning to PCS: the request has missed its process, and is moved to the next."""
    BORDER_TIME = 7201
    """Warning to the IM: the times of two legs do not meet. See docs/design/borders.md."""
    BORDER_DAYS = 7202
    """Warning to the IM: the offered days are not the requested ones."""
    BORDER_TRAIN = 7203
    """Warning to the IM: the offered length, weight or speed is too small for the train."""
    BORDER_PLACE = 7204
    """Warning to the IM: the legs do not meet at one place, or an offer stops short."""
    FORWARDED = 7300
    """Warning to PCS: the request is forwarded to the IMs without a PaP."""
    CORRECTION_PROPOSED = 7301
    """Warning to PCS: a correction is proposed."""
    TERMS_NOT_ACCEPTED = 7302
    """Refusal: the applicant has not accepted the corridor's terms."""
    NO_RU_NAMED = 7303
    """Warning to PCS: no railway undertaking is named. A reminder comes first, and then the cancellation."""
    DOUBTFUL_REQUEST = 7304
    """Warning to PCS: the request is taken, but looks mistaken. It has no train data, an origin or destination in
    mid-run, dangerous goods that vanish, or a link that does not count, or DB InfraGO would refuse it."""
    TAILOR_MADE = 7310
    """Warning to PCS: sections go to the IM as tailor-made."""
    LOTS_TO_BE_DRAWN = 7311
    """Warning to PCS: lots will be drawn."""
    PAP_MOVED = 7312
    """Warning to PCS: a PaP's times have changed in the catalogue. If its IM has moved it, this is only a note in
    the dossier."""
    CANNOT_BE_BUILT = 7320
    """Warning to PCS: an IM cannot build, change or cancel its leg."""
    REMINDER = 7321
    """Warning to PCS or the IM: an answer, a sub-path, an offer for a change, a booking or a confirmation is still
    missing."""
    LAPSED = 7322
    """Warning to PCS: the request has lapsed."""
    OFFER_RECALLED = 7323
    """Warning to PCS: the offer is recalled."""
    SUPERSEDED = 7324
    """Warning to the sender: the message has no effect, because a later one came first."""
    REJECTED = 7325
    """Warning to PCS: the request is rejected."""
    OFFER_CHANGED = 7326
    """Warning to the applicant: an IM has changed its offer after PCS has published the final one. It goes by mail."""
    NO_TRANSFER = 7330
    """Refusal: capacity cannot pass to another applicant."""
    NEIGHBOUR_CANCELLED = 7331
    """Warning to the IM: a neighbour has cancelled days on which this IM is still booked."""
    CHANGE_DROPPED = 7332
    """Warning to PCS: a change has ended without effect, because it was not accepted, not answered or never whole."""
    DAYS_NOT_RUNNING = 7333
    """Warning to the sender: a cancellation names days on which the train does not run."""
    RESTRICTION = 7401
    """Warning to PCS or the IM: a restriction hits the train on these days, has changed or has ended. IMs hear only
    of disturbances."""
    ANOTHER_NETWORK = 7402
    """Refusal: a restriction or a running report is on another IM's network, or the restriction is another IM's."""
    NOT_PLACED = 7403
    """Warning to the sender: a restriction is kept, but one of its places is unknown."""


class Problem(Struct, frozen=True, omit_defaults=True):
    """One entry of an ErrorMessage. Partners use codes of their own, so `code` is any number."""

    code: int
    text: str
    xpath: str = ""
    warning: bool = False
    line: int | None = None


class GatewayError(Exception):
    """The root of all errors that are a user's to mend. The message says what to do."""

    exit_status = 2


class Refusal(GatewayError):
    """An act that must not take effect. `xpath` starts below the message's root unless it has a slash first."""

    exit_status = 1

    def __init__(self, code: Code, text: str, xpath: str = "", *, more: tuple[Problem, ...] = ()) -> None:
        super().__init__(text)
        self.code = code
        self.problems = (Problem(code, text, xpath), *more)


class NotFound(GatewayError):
    """An operator asked for a dossier or a message that is not there."""

    exit_status = 1
