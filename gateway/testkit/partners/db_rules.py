"""The rules of DB InfraGO that need earlier messages, by its annexes 1 and 9. `interfaces/checks` has the others."""

from collections.abc import Iterator
from datetime import timedelta

from gateway.domain.acts import Act, Process, Step
from gateway.domain.calendar import start_of
from gateway.domain.days import Days
from gateway.interfaces.checks import Violation
from gateway.testkit.partners.db_orders import GivenPath, Orders, customers_in, parameter

Faults = Iterator[tuple[int, str]]

ASKS = (Step.REQUEST, Step.MODIFICATION)
ANSWERS = (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE, Step.REJECTION, Step.ALTERNATIVE_REJECTION, Step.OBSERVATION)

# Annex 9 has no code of its own for these. DB may use one of RNE's.
_GENERAL = 6001
_LAST_CHANGE = timedelta(hours=20)


def broken_rules(orders: Orders, act: Act) -> list[Violation]:
    if act.step in (*ASKS, Step.WITHDRAWAL):
        faults = _of_request(orders, act)
    elif act.step in (*ANSWERS, Step.CANCELLATION):
        faults = _of_path(orders, act)
    else:
        faults = _of_receipt(orders, act)
    return [Violation(code, "", None, text, "", "earlier-messages", "annex 9") for code, text in faults]


def _of_receipt(orders: Orders, act: Act) -> Faults:
    if act.step is Step.RECEIPT and act.answers and act.answers.identifier not in orders.written:
        yield 6093, f"No message {act.answers.identifier} was sent."


def _of_request(orders: Orders, act: Act) -> Faults:
    pr = act.planned("PR")
    order = orders.requests.get(pr)
    for number, company in customers_in(act):
        if orders.customers.get(number, company) != company:
            yield 6080, f"Customer number {number} is not that of {company}."
    if act.step in ASKS and not act.replaces:
        if order:
            yield 6096, f"{pr} has a request already."
        if act.step is Step.MODIFICATION:
            yield from _of_path(orders, act)
    elif not order or order.is_withdrawn:
        yield _GENERAL, f"{pr} is no open request."
    elif order.is_worked:
        yield _GENERAL, f"{pr} has been answered, so it can be neither changed nor withdrawn."
    elif _identity(order.request) != _identity(act) or (
        act.step in ASKS and act.pre_accepted != order.request.pre_accepted
    ):
        yield 6098, f"{pr} was placed with another TR, RO, type or product."


def _identity(act: Act) -> tuple[object, ...]:
    is_change = act.modifies or act.step is Step.MODIFICATION
    return act.planned("TR"), act.planned("RO"), parameter(act, "marktProdukt"), is_change


def _of_path(orders: Orders, act: Act) -> Faults:
    pa = act.planned("PA")
    given = orders.paths.get(pa)
    if not given or given.order.request.sender != act.sender:
        yield _GENERAL, f"{pa} is no path of {act.sender}."
    elif act.step in ANSWERS:
        yield from _of_answer(given, act)
    elif not given.is_booked:
        yield _GENERAL, f"{pa} is not booked."
    elif not given.booked:
        yield 6067, f"{pa} is cancelled in full."
    else:
        yield from _of_change(given, act)


def _of_answer(given: GivenPath, act: Act) -> Faults:
    offer = given.message
    is_of_alteration = act.of_alternative or act.step in (Step.ALTERNATIVE_ACCEPTANCE, Step.ALTERNATIVE_REJECTION)
    is_annual_final = offer.step is Step.FINAL_OFFER and given.order.request.process is Process.ANNUAL
    if not given.is_open:
        yield 6094, f"{given.pa} has been answered, or is no longer on offer."
    elif offer.process is Process.STUDY:
        yield 6064, "The result of a study takes no answer."
    elif act.modifies != offer.modifies or is_of_alteration != (offer.step is Step.ALTERATION_OFFER):
        yield 6064, f"These codes are no answer to the {offer.step.replace('_', ' ')} {given.pa}."
    elif act.step is Step.OBSERVATION and is_annual_final and not (offer.modifies or given.came_with_its_draft):
        yield 6064, "The final offer of the annual timetable takes no objection."
    elif act.step is Step.ACCEPTANCE and offer.step is Step.DRAFT_OFFER:
        yield 6064, "A draft cannot be accepted."


def _of_change(given: GivenPath, act: Act) -> Faults:
    places = given.path.places
    for section in act.sections:
        if not {section.start.place, section.end.place} <= set(places):
            yield _GENERAL, f"The section does not lie on {given.pa}."
        elif section.start.place != places[0] and section.end.place != places[-1]:
            yield _GENERAL, f"The section would leave a gap in {given.pa}."
    dated = act.sections or filter(None, [act.path])
    days = Days.union(given.own_dates(each.days, each.offset) for each in dated)
    if days and act.sent_at:
        departure = start_of(days.first) + timedelta(seconds=given.path.start or 0)
        if act.sent_at > departure + _LAST_CHANGE:
            yield 6095, f"The train of {days.first} left more than 20 hours ago."
