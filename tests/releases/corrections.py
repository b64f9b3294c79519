"""Where this gateway sends something else than release 0.3.0 did, each with its name."""

import re

from tests.end_to_end.histories.messages import (
    CANCELED,
    CONFIRMED,
    COORDINATION,
    NOT_AVAILABLE,
    RECEIPT,
    REFUSED,
    REQUEST,
    TRAIN,
)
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


def _of_the_request(difference, sender=None, recipient=None):
    own = (each for each in difference.earlier if each.triple[1] == 2 and each.id("CR") and each.id("CR").core == TRAIN)
    return [each for each in own if sender in (None, each.sender) and recipient in (None, each.recipient)]


def _follows_a_withdrawal_out_of_order(message, difference, is_further):
    """The two gateways have another request from then on, so anything may differ."""
    said = [each for each in _of_the_request(difference, PCS) if each.name == REQUEST]
    said += (each for each in difference.refused if each.sender == PCS and each.name == REQUEST)
    withdrawn = [each.written for each in said if each.information == 29]
    has_overtaken = any(each.information == 29 for each in difference.refused)
    return has_overtaken or any(each.information == 4 and each.written > at for each in said for at in withdrawn)


def _is_not_written_into_a_locked_dossier(message, difference, is_further):
    is_locked = False
    for each in _of_the_request(difference):
        if each.information in (9, 16) and (each.recipient if each.name == PATH_DETAILS else each.sender) == PCS:
            is_locked = True
        elif each.sender == PCS and each.information in (7, 27) and each is not difference.earlier[-1]:
            is_locked = False
    is_write = message.recipient == PCS and message.name in (COORDINATION, PATH_DETAILS) and message.triple[1] == 2
    return not is_further and is_write and is_locked


def _is_written_when_pcs_is_open_again(message, difference, is_further):
    was_locked = any(each.information in (9, 16) for each in _of_the_request(difference, recipient=PCS))
    is_light = message.name == COORDINATION and message.information in (13, 14)
    return is_further and was_locked and is_light and message.triple[1] == 2


def _closes_a_lapsed_request(message, difference, is_further):
    return is_further and (message.name, message.information) == (COORDINATION, 31) and "is closed" in message.text


def _answers_an_offer_that_has_crossed(message, difference, is_further):
    cause = difference.earlier[-1]
    is_offer = cause.name == PATH_DETAILS and cause.information in (9, 16) and cause.sender == message.recipient
    return is_offer and (message.name in (RECEIPT, REFUSED, CONFIRMED) if is_further else 7103 in message.codes)


def _follows_a_repeated_offer(message, difference, is_further):
    *before, cause = difference.earlier
    is_repeat = any((each.id("PA"), each.written) == (cause.id("PA"), cause.written) for each in before)
    return not is_further and is_repeat and cause.sender != PCS and cause.information in (9, 16)


def _waits_for_the_rest_of_a_change(message, difference, is_further):
    asked = [each for each in _of_the_request(difference, PCS) if each.name == REQUEST and each.information == 4]
    outlines = {(each.id("RO"), re.search("<TrainInformation>.*</TrainInformation>", each.xml)[0]) for each in asked}
    return len(outlines) > len(dict(outlines)) and difference.earlier[-1] is asked[-1]


def _follows_an_offer_that_pcs_has_published(message, difference, is_further):
    is_refused = any(each.sender == PCS and each.name == CONFIRMED for each in difference.refused)
    return is_further and is_refused and message.name == CONFIRMED


def _follows_a_late_acceptance(message, difference, is_further):
    """PCS holds what it has accepted, although the gateway has refused that message."""
    late = {each.id("PA") for each in difference.refused if each.sender == PCS and each.name == CONFIRMED}
    return is_further and _is_news_of_a_path(message) and not late.isdisjoint((*message.ids, *message.related))


def _knows_a_replaced_pa(message, difference, is_further):
    return "is not on offer" in message.text and message.codes == ((7103,) if is_further else (7003,))


# These change which messages go out. Each function says whether it explains one that is lacking, or a further one.
CORRECTIONS = {
    "the same stretches and days end in other pieces, or under the PA that they had": _says_the_same_in_other_pieces,
    "PCS is not told again what it holds": _changes_nothing,
    "a PathNotAvailable that its accepted alternative has overtaken is not passed on": _is_overtaken_by_its_alternative,
    "PCS hears of the end of a stretch that it still holds": _ends_what_pcs_still_holds,
    "PCS gets a booked path that it lacks": _books_what_pcs_lacks,
    "the days of an accepted alternative that nobody accepted are cancelled": _cancels_the_rest_of_an_alternative,
    "a request and its withdrawal count in the order in which they were written": _follows_a_withdrawal_out_of_order,
    "nothing is written while PCS is locked": _is_not_written_into_a_locked_dossier,
    "paths and lights follow when PCS is open again": _is_written_when_pcs_is_open_again,
    "a request that lapses is closed in PCS": _closes_a_lapsed_request,
    "an offer that has crossed our answer gets an answer of its own": _answers_an_offer_that_has_crossed,
    "the repeat of an offer has no effect": _follows_a_repeated_offer,
    "an offer that PCS has published by itself can be accepted": _follows_an_offer_that_pcs_has_published,
    "PCS hears what holds in place of a path that it has accepted too late": _follows_a_late_acceptance,
    "an answer to a replaced PA of ours gets 7103": _knows_a_replaced_pa,
    "a change with another TrainInformation waits for the rest": _waits_for_the_rest_of_a_change,
}
