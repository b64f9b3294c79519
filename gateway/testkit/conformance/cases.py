"""What an IM must do. Each case is a function, and its docstring is the demand that the reports print."""

import uuid
from collections.abc import Callable

from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import Identifier, Step
from gateway.domain.days import Days
from gateway.domain.model.leg import Said
from gateway.domain.model.states import State
from gateway.domain.path import Path
from gateway.domain.timetable.legs import is_fixed
from gateway.soap import request
from gateway.soap.client import Kind
from gateway.testkit.conformance.trial import Trial
from gateway.testkit.errors import Unmet
from gateway.testkit.harness.expectations import listed
from gateway.testkit.harness.references import named_by
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import Behaviour, Variation
from gateway.testkit.partners.partner import PASSIVE

# Without a PaP every leg needs an offer, and goes to its IM at once.
_AD_HOC = Variation(process="ad_hoc", pap="none")
_LATER_MINUTES = 30


class NotApplicable(Exception):
    """The request or the interface leaves a case nothing to test."""


def heartbeat(trial: Trial) -> None:
    """A heartbeat is answered with HEART_BEAT_WS_RECEIVED."""
    if (answer := trial.link.client.heartbeat()).kind is not Kind.ACK:
        raise Unmet(f"{trial.link.client.heartbeat_url} does not answer a heartbeat. {answer.detail}")


def acknowledgement(trial: Trial) -> None:
    """A valid request gets an ACK that repeats its MessageIdentifier."""
    leg = _new_leg(trial)
    answer, body = trial.link.send_for_body(leg)
    if answer.kind is not Kind.ACK:
        raise Unmet(f"The {leg} got no ACK. {answer.detail}")
    if leg.header.identifier.encode() not in body:
        raise Unmet(f"The ACK does not repeat the MessageIdentifier {leg.header.identifier}.")


def receipt(trial: Trial) -> None:
    """A request gets a valid receipt that names it."""
    trial.apply(_AD_HOC)
    _require_receipts(trial, trial.deliver())


def offer(trial: Trial) -> None:
    """An ad hoc request gets a valid final offer, under a PA of the IM and the request's PR."""
    trial.apply(_AD_HOC)
    trial.play_until(lambda: _has_offered(trial, Said.FINAL), "a final offer for each leg")
    asked = {each.act.planned("PR") for each in trial.sent if each.act}
    for message in trial.has_fed("final_offer"):
        assert message.act
        if not (pa := message.act.planned("PA")) or pa.company != trial.im:
            raise Unmet(f"The {message} has no planned PA of the company {trial.im}.")
        if asked.isdisjoint(message.act.named("PR")):
            raise Unmet(f"The {message} does not name the PR of the request.")


def borders(trial: Trial) -> None:
    """The offers pass the border check: they have every day, the same train, and times that meet the neighbours'."""
    trial.play_until(lambda: trial.told_pcs("final_offer"), "offers that pass the border check")


def booking(trial: Trial) -> None:
    """An accepted offer is booked as it was offered."""
    trial.play_until(lambda: trial.dossier.state is State.BOOKED, "the booking of each accepted path")
    offered = {each.act.planned("PA"): each.act.path for each in trial.has_fed("final_offer") if each.act}
    for message in trial.has_fed("booked"):
        assert message.act
        booked, path = message.act.path, offered.get(message.act.planned("PA"))
        if booked and path and (booked.days, _times(booked)) != (path.days, _times(path)):
            raise Unmet(f"The {message} has other days or times than the offer that was accepted.")


def every_receipt(trial: Trial) -> None:
    """Every other message gets a receipt too, and a receipt gets none."""
    trial.play_out()
    _require_receipts(trial, trial.sent)
    ours = {each.header.identifier for each in trial.sent if each.header.is_answer}
    if needless := [each for each in trial.answers if each.header.is_answer and named_by(each) in ours]:
        raise Unmet(
            f"A receipt or an error was answered, which never ends between two such systems:\n{listed(needless)}"
        )


def draft_offer(trial: Trial) -> None:
    """The legs of an annual request are confirmed, and those off a fixed PaP get a draft that passes the borders."""
    trial.apply(Variation(process="annual"))
    trial.clock("alternatives")
    _require_receipts(trial, trial.deliver())
    trial.play_until(lambda: _has_offered(trial, Said.DRAFT) and not trial.findings, "a draft offer for each leg")
    trial.clock("draft_offer")
    trial.play_until(lambda: trial.told_pcs("draft_offer"), "drafts that pass the border check")


def final_offer(trial: Trial) -> None:
    """The draft is followed by a final offer that passes the border check."""
    trial.play_until(lambda: _has_offered(trial, Said.FINAL) and not trial.findings, "a final offer for each leg")
    trial.clock("final_offer")
    trial.play_until(lambda: trial.told_pcs("final_offer"), "final offers that pass the border check")


def annual_booking(trial: Trial) -> None:
    """The accepted annual offer is booked."""
    booking(trial)


def modification(trial: Trial) -> None:
    """A booked train that is to run half an hour later gets a new offer, which passes the borders and is booked."""
    trial.apply(_AD_HOC)
    trial.play_until(lambda: trial.dossier.state is State.BOOKED, "the booking that is to be changed")
    before = len(trial.has_fed("booked"))
    trial.ask("modification", Variation(late=_LATER_MINUTES))
    trial.play_until(lambda: trial.told_pcs("final_offer") > 1, "an offer that passes the border check")
    trial.play_until(
        lambda: len(trial.has_fed("booked")) > before and trial.told_pcs("booked") > 1, "the booking of the new path"
    )


def cancelled_day(trial: Trial) -> None:
    """The cancellation of one day is confirmed, and for that day only."""
    days = trial.dossier.days
    if len(days) < 2:
        raise NotApplicable("The request has only one day.")
    for message in _cancel(trial, Variation(days=str(days.first))):
        path = message.act and message.act.path
        is_stated = trial.bench.settings.partner(trial.im).interface == "generic"
        if path and is_stated and path.days.shifted(-(path.offset or 0)) != Days.of([days.first]):
            raise Unmet(f"The train of {days.first} was cancelled, and the IM confirms {path.days}.")


def cancellation(trial: Trial) -> None:
    """The cancellation of all other days is confirmed."""
    _cancel(trial, Variation())


def rejection(trial: Trial) -> None:
    """A rejected offer gets a receipt, and is not booked."""
    trial.bench.simulate("pcs", Behaviour(refuse=True))
    trial.apply(_AD_HOC)
    trial.play_until(lambda: trial.dossier.state is State.DECLINED, "an offer to reject")
    _require_receipts(trial, [each for each in trial.sent if each.kind == "rejection"])
    _require_none(trial, "booked", "The offer was rejected")


def changed_request(trial: Trial) -> None:
    """A request that is sent again with other times gets an offer for those."""
    _require_open_to_changes(trial)
    trial.apply(Variation(process="annual", pap="none"))
    trial.play_until(lambda: _has_offered(trial, Said.DRAFT), "a first offer")
    trial.play_out()
    trial.ask("request", Variation(late=_LATER_MINUTES))
    trial.play_until(lambda: _has_offered(trial, Said.DRAFT) and not trial.findings, "an offer for the new times")


def withdrawal(trial: Trial) -> None:
    """A withdrawal gets a receipt, and nothing is booked."""
    _require_open_to_changes(trial)
    trial.apply(Variation(process="annual", pap="none"))
    trial.deliver()
    trial.ask("withdrawal")
    _require_receipts(trial, trial.deliver())
    _require_none(trial, "booked", "The request was withdrawn")


def repeated_request(trial: Trial) -> None:
    """A message that comes twice gets ACK twice, and has no second effect."""
    trial.send(leg := _new_leg(trial))
    _await(trial, lambda: _of_kind(trial, "final_offer"), "an offer for the first copy")
    trial.fall_silent()
    before = len(trial.answers)
    trial.send(leg)
    trial.fall_silent()
    if again := [each for each in trial.answers[before:] if not each.header.is_answer]:
        raise Unmet(f"The repeat was taken as a new request:\n{listed(again)}")


def repeated_answer(trial: Trial) -> None:
    """A message whose ACK is lost is sent again, under the same MessageIdentifier."""
    inbox, leg = trial.link.inbox, _new_leg(trial)

    def repeated() -> bool:
        return any(
            each.header.identifier == first.header.identifier for first in trial.answers[:1] for each in inbox.repeats
        )

    inbox.behaviour = replace(PASSIVE, drop_connection=True)
    try:
        trial.send(leg)
        _await(trial, lambda: trial.answers, "an answer")
    finally:
        inbox.behaviour = PASSIVE
    _await(trial, repeated, f"a repeat of the {trial.answers[0]}, whose connection was cut")


def broken_xml(trial: Trial) -> None:
    """An envelope that is cut off gets a SOAP fault, a NACK or HTTP 400."""
    leg = _new_leg(trial)
    whole = request.message(leg.xml, leg.header.identifier, "localhost")
    answer = trial.link.send_raw("half an envelope", whole[: whole.index(b"PathInformation")])
    if answer.kind is not Kind.NACK and answer.status != 400:
        raise Unmet(f"It got {answer.detail or 'ACK'}, so its sender would not know that it is at fault.")


def invalid_request(trial: Trial) -> None:
    """A request that the schema refuses gets a NACK or an error, and no offer."""
    _require_refusal(trial, _new_leg(trial).edited({"PathInformation/PlannedCalendar/BitmapDays": "weekdays"}))


def impossible_request(trial: Trial) -> None:
    """A valid request that arrives before it leaves gets a NACK, an error or "cannot be built", and no offer."""
    leg, offset = _new_leg(trial), "PathInformation/PlannedJourneyLocation[1]/TimingAtLocation/Timing/Offset"
    if not (leg.find(offset) and leg.act and leg.act.path and leg.act.path.destination.timings):
        raise NotApplicable("The leg has no times at its ends.")
    _require_refusal(trial, leg.edited({offset: "9"}))


def unknown_path(trial: Trial) -> None:
    """The acceptance of a path that was never offered books nothing."""
    leg, im = _new_leg(trial).act, trial.bench.settings.partner(trial.im)
    assert leg
    never = Identifier("PA", trial.im, "NEVEROFFERED", "01", leg.ids[0].year)
    act = replace(leg, step=Step.ACCEPTANCE, identifier=str(uuid.uuid4()), ids=(*leg.ids, never), parameters=())
    message = Message(safe_xml.parse(taf.write(act, im.dialect, pcs_link=False).xml))
    if (answer := trial.link.send(message)).kind is Kind.RETRY:
        raise Unmet(f"The {message} got neither ACK nor NACK. {answer.detail}")
    _require_none(trial, "booked", "No such path was offered")


def still_serving(trial: Trial) -> None:
    """After all that, a valid request still gets its receipt."""
    receipt(trial)


def _new_leg(trial: Trial) -> Message:
    trial.apply(_AD_HOC)
    return trial.take()[0]


def _times(path: Path) -> list[object]:
    return [(at.place, at.arrival, at.departure) for at in path.locations]


def _has_offered(trial: Trial, stage: Said) -> bool:
    """A final offer stands for a draft too."""
    uses = trial.dossier.uses
    return all(
        any(each.said in (stage, Said.FINAL, Said.BOOKED) for each in leg.offers)
        for leg in trial.legs
        if leg.needs_offer or not is_fixed(leg, uses)
    )


def _cancel(trial: Trial, how: Variation) -> list[Message]:
    before = len(trial.has_fed("cancellation_confirmed"))
    trial.ask("cancellation", how)
    asked = sum(each.kind == "cancellation" for each in trial.deliver())
    trial.play_until(lambda: len(trial.has_fed("cancellation_confirmed")) >= before + max(asked, 1), "the confirmation")
    return trial.has_fed("cancellation_confirmed")[before:]


def _of_kind(trial: Trial, *kinds: str) -> list[Message]:
    return [each for each in trial.answers if each.kind in kinds]


def _await(trial: Trial, holds: Callable[[], object], awaited: str) -> None:
    if not trial.link.until(holds):
        came = f" There came:\n{listed(trial.answers)}" if trial.answers else ""
        raise Unmet(trial.in_vain(awaited) + came)


def _require_receipts(trial: Trial, messages: list[Message]) -> None:
    for message in (each for each in messages if not each.header.is_answer):
        identifier = message.header.identifier

        def answers(identifier: str = identifier) -> list[Message]:
            return [each for each in _of_kind(trial, "receipt", "error") if named_by(each) == identifier]

        _await(trial, answers, f"a receipt that names {identifier}, the {message}")
        if (answer := answers()[0]).kind == "error":
            raise Unmet(f"The {message} got the {answer}")


def _require_none(trial: Trial, kind: str, because: str) -> None:
    trial.fall_silent()
    if found := _of_kind(trial, kind):
        raise Unmet(f"{because}, and yet there came:\n{listed(found)}")


def _require_refusal(trial: Trial, message: Message) -> None:
    answer = trial.link.send(message)
    if answer.kind is Kind.RETRY:
        raise Unmet(f"It got neither ACK nor NACK, so the gateway would send it for ever. {answer.detail}")
    if answer.kind is Kind.ACK:
        _await(trial, lambda: _of_kind(trial, "error", "cannot_build", "final_offer"), "an error")
    _require_none(trial, "final_offer", "The request is faulty")
    for error in (each for each in _of_kind(trial, "error") if named_by(each) != message.header.identifier):
        raise Unmet(f"The {error} does not name the faulty message, {message.header.identifier}.")


def _require_open_to_changes(trial: Trial) -> None:
    if trial.bench.gateway.corridor.conventions(trial.im).withdraws_until_offer:
        raise NotApplicable("On this interface it depends on whether the offer is already on its way.")


Case = Callable[[Trial], None]
