"""Where this gateway sends something else than release 0.3.0 did, each with its name."""

import re

from tests.end_to_end.histories.messages import CANCELED, CONFIRMED, COORDINATION, NOT_AVAILABLE, TRAIN
from tests.end_to_end.histories.messages import DETAILS as PATH_DETAILS
from tests.end_to_end.histories.network import PCS


def _without_identifiers_of_a_light(xml):
    if "<PathCoordinationMessage" not in xml or "<PathInformation>" in xml:
        return xml
    return re.sub(r"<PlannedTransportIdentifiers><ObjectType>(PA|PR|RO)<.*?</PlannedTransportIdentifiers>", "", xml)


# These change a part of a message to PCS. Each function leaves that part out.
DETAILS = {
    "a change has ProcessType 5, 6 or 10": lambda xml: re.sub(r"(?<=3</TypeOfRequest>)<ProcessType>\d+</\w+>", "", xml),
    "a light names a PA of its territory": _without_identifiers_of_a_light,
    "a path replaces only the PAs under which PCS holds its days": lambda xml: re.sub(
        r"<RelatedPlannedTransportIdentifiers>((?!<Related).)*<ReasonOfReference>1002</ReasonOfReference>", "", xml
    ),
}


def _is_news_of_a_path(message):
    """Whether it tells PCS what holds, and asks for nothing."""
    if message.recipient != PCS:
        return False
    is_booking = message.name == PATH_DETAILS and message.information in (22, 24) and "Accept or" not in message.text
    return is_booking or message.name in (NOT_AVAILABLE, CANCELED)


def _held_after(messages):
    """The times that PCS holds for each day and hop, worked out from the messages alone."""
    held, offered = {}, {}
    for each in (each for each in messages if each.id("CR") and each.id("CR").core == TRAIN):
        kind, pa = (each.name, each.information), each.id("PA")
        if PCS not in (each.sender, each.recipient):
            continue
        if each.name in (NOT_AVAILABLE, CANCELED) or kind in ((PATH_DETAILS, 32), (PATH_DETAILS, 33)):
            held = {cell: own for cell, own in held.items() if cell not in each.cells}
        elif _is_news_of_a_path(each):
            held = {cell: own for cell, own in held.items() if own[1] != pa or each.information != 22}
            held |= {cell: (times, pa) for cell, times in each.cells.items()}
        elif each.name in (COORDINATION, PATH_DETAILS) and each.paths:
            offered[pa] = {cell: (times, pa) for cell, times in each.cells.items()}
            if (
                kind == (PATH_DETAILS, 16)
                and "Accept or" not in each.text
                and each.triple[1] == 3
                and _by_sub_path(messages)
            ):
                held |= offered[pa]
        elif each.name == CONFIRMED and (each.triple[1] == 2 or _by_sub_path(messages)):
            held |= offered.get(pa, {})
    return {cell: times for cell, (times, _) in held.items()}


def _by_sub_path(messages):
    return any(each.name == COORDINATION and each.recipient == PCS for each in messages)


def _cells(messages):
    return {cell for each in messages for cell in each.cells}


def _ends(message):
    return message.name in (NOT_AVAILABLE, CANCELED) or (
        message.name == PATH_DETAILS and message.information in (32, 33)
    )


def _says_the_same_in_other_pieces(message, difference, is_further):
    def alike(messages):
        own = (
            each for each in messages if (each.recipient, each.name, each.triple) == (PCS, message.name, message.triple)
        )
        return {cell: times for each in own for cell, times in each.cells.items()}.items()

    others = difference.lacking if is_further else difference.further
    return (
        (_is_news_of_a_path(message) or _ends(message))
        and message.recipient == PCS
        and alike([message]) <= alike(others)
    )


def _changes_nothing(message, difference, is_further):
    held = _held_after([*difference.earlier, *difference.further])
    is_known = held.keys().isdisjoint(message.cells) if _ends(message) else message.cells.items() <= held.items()
    return not is_further and _is_news_of_a_path(message) and is_known


def _is_overtaken_by_its_alternative(message, difference, is_further):
    cause = difference.earlier[-1]
    later = [each for each in difference.earlier if each.sender == cause.sender and each.written > cause.written]
    is_answered = message.days <= {day for each in later if each.information in (16, 24) for day in each.days}
    return not is_further and (message.name, message.information) == (NOT_AVAILABLE, 23) and is_answered


def _ends_what_pcs_still_holds(message, difference, is_further):
    ended = _cells(each for each in difference.earlier if _ends(each) or each.information == 21)
    is_held = message.cells.keys() & _held_after(difference.earlier).keys()
    return is_further and message.recipient == PCS and _ends(message) and is_held and message.cells.keys() & ended


def _books_what_pcs_lacks(message, difference, is_further):
    before = [*difference.earlier, *(each for each in difference.further if each is not message)]
    return (
        is_further
        and _is_news_of_a_path(message)
        and not _ends(message)
        and _held_after([*before, message]) != _held_after(before)
    )


def _cancels_the_rest_of_an_alternative(message, difference, is_further):
    offered = {each.id("PA") for each in difference.earlier if each.name == PATH_DETAILS and each.information == 24}
    return is_further and message.name == CANCELED and message.recipient != PCS and message.id("PA") in offered


# These change which messages go out. Each function says whether it explains one that is lacking, or a further one.
CORRECTIONS = {
    "the same stretches and days end in other pieces, or under the PA that they had": _says_the_same_in_other_pieces,
    "PCS is not told again what it holds": _changes_nothing,
    "a PathNotAvailable that its accepted alternative has overtaken is not passed on": _is_overtaken_by_its_alternative,
    "PCS hears of the end of a stretch that it still holds": _ends_what_pcs_still_holds,
    "PCS gets a booked path that it lacks": _books_what_pcs_lacks,
    "the days of an accepted alternative that nobody accepted are cancelled": _cancels_the_rest_of_an_alternative,
}
