"""What can be wrong, and the code by which a partner is told."""

from enum import IntEnum

from msgspec import Struct


class Code(IntEnum):
    INVALID = 7001
    CONTRADICTORY = 7002
    UNKNOWN = 7003
    IDENTIFIER_REUSED = 7004
    READ_LENIENTLY = 7005
    WRONG_TOOL = 7101
    OUTSIDE_WINDOW = 7102
    WRONG_STATE = 7103
    MOVED_PROCESS = 7105
    BORDER_TIME = 7201
    BORDER_DAYS = 7202
    BORDER_TRAIN = 7203
    BORDER_PLACE = 7204
    FORWARDED = 7300
    CORRECTION_PROPOSED = 7301
    TERMS_NOT_ACCEPTED = 7302
    NO_RU_NAMED = 7303
    DOUBTFUL_REQUEST = 7304
    TAILOR_MADE = 7310
    LOTS_TO_BE_DRAWN = 7311
    PAP_MOVED = 7312
    CANNOT_BE_BUILT = 7320
    REMINDER = 7321
    LAPSED = 7322
    OFFER_RECALLED = 7323
    SUPERSEDED = 7324
    REJECTED = 7325
    NO_TRANSFER = 7330
    NEIGHBOUR_CANCELLED = 7331
    CHANGE_DROPPED = 7332
    DAYS_NOT_RUNNING = 7333
    RESTRICTION = 7401
    ANOTHER_NETWORK = 7402
    NOT_PLACED = 7403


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
