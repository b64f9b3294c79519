"""A simulated DB InfraGO. It refuses what DB's annexes 1 and 9 refuse, and answers as their table 1 has it."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Process, Relation, Step
from gateway.domain.days import Days
from gateway.domain.path import Parameter, Path
from gateway.interfaces.checks import Violation
from gateway.testkit.errors import BadStep
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.db_orders import GivenPath, Order, Orders, customers_in, parameter
from gateway.testkit.partners.db_paths import OF_AN_OFFER, PRICE, constructed, ends_of
from gateway.testkit.partners.db_rules import ANSWERS, ASKS, broken_rules
from gateway.testkit.partners.infrastructure_manager import advised_minutes
from gateway.testkit.partners.options import EXTENT, Behaviour, Timetable, Variation, require_only
from gateway.testkit.partners.system import System
from gateway.testkit.partners.variations import changed, moved, narrowed, passes, section_of

_OFFERS = (Step.DRAFT_OFFER, Step.FINAL_OFFER, Step.ALTERATION_OFFER)
_OF_BOOKED_PATHS = (Step.NOT_AVAILABLE, Step.ALTERATION_OFFER, Step.CANCELLATION, Step.UPDATE)
_OF_REQUESTS = (Step.DRAFT_OFFER, Step.FINAL_OFFER, Step.CANNOT_BUILD, Step.OFFER_WITHDRAWN, Step.BOOKED)
# ReasonOfReference of the path that a new one follows.
_ALTERED_WHOLE, _ALTERED_IN_PART, _OBJECTED_TO, _MODIFIED = "1002", "1003", "1012", "1013"
_WORKS_ROUTING = 45


class StrictDb(System):
    """The real one tells an annual request by its date. This one goes by ProcessType, so that it needs no calendar."""

    interface = "db-infrago"

    def __init__(self, company: str, is_fixed: Callable[[str], bool] = lambda _: False) -> None:
        super().__init__(company, is_fixed)
        self._orders = Orders()
        self._issued = 0

    def objections(self, message: Message) -> list[Violation]:
        return super().objections(message) or (broken_rules(self._orders, message.act) if message.act else [])

    def learn(self, act: Act) -> None:
        orders, given = self._orders, self._orders.paths.get(act.planned("PA"))
        order = orders.requests.get(act.planned("PR"))
        if act.sender == self._company:
            orders.written.add(act.identifier)
            if act.routing_id != _WORKS_ROUTING:
                self._learn_own(act, order, given)
        elif act.step in ASKS:
            orders.requests[act.planned("PR")] = Order(act)
            orders.customers.update(customers_in(act))
        elif order and act.step is Step.WITHDRAWAL:
            order.is_withdrawn = True
        elif given and act.step in ANSWERS:
            given.answer = act.step
        elif given and act.step is Step.CANCELLATION:
            given.booked -= _wholly(given, act)

    def _learn_own(self, act: Act, order: Order | None, given: GivenPath | None) -> None:
        before = self._before(act)
        if order and act.step in (*_OFFERS, Step.CANNOT_BUILD, Step.BOOKED):
            order.is_worked = True
        if act.step in (*_OFFERS, Step.BOOKED) and act.path and not (given and given.is_booked):
            if order := order or (given.order if given else before.order if before else None):
                is_at_once = given is not None and given.message.sent_at == act.sent_at
                given = self._orders.paths[act.planned("PA")] = GivenPath(order, act, came_with_its_draft=is_at_once)
            if before and not before.is_booked:
                before.is_gone = True
            if given and act.step is Step.BOOKED:
                given.booked = act.path.days
                if before:
                    before.booked -= before.own_dates(act.path.days, act.path.offset)
        elif given and act.step is Step.OFFER_WITHDRAWN:
            given.is_gone = True
        elif given and act.step is Step.NOT_AVAILABLE and act.no_alternative:
            given.booked -= _wholly(given, act)
        elif given and act.step is Step.NOT_AVAILABLE:
            given.announced |= Days.union(each.days for each in act.sections)

    def _before(self, act: Act) -> GivenPath | None:
        """The path that this one follows."""
        return next(filter(None, (self._orders.paths.get(each.identifier) for each in act.related)), None)

    def answer(self, act: Act, behaviour: Behaviour) -> list[Act]:
        given = self._orders.paths.get(act.planned("PA"))
        if act.step in ASKS:
            return self._work(self._orders.requests[act.planned("PR")], behaviour)
        if not given:
            return []
        if act.step in (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE):
            return self._book(given.message)
        if act.step is Step.OBSERVATION:
            return self._revise(given, act, behaviour)
        if act.step is Step.ALTERNATIVE_REJECTION and (old := self._before(given.message)):
            days = old.own_dates(given.path.days, given.path.offset) & old.booked
            if behaviour.refuse:
                return self._take_back(old, Variation(days=",".join(map(str, days))))
            return self._remainder(old, old.booked)
        if act.step is Step.CANCELLATION:
            days = Days.union(given.own_dates(each.days, each.offset) for each in act.sections)
            confirmation = replace(given.message, step=Step.CANCELLATION_CONFIRMED, path=given.path.on(days))
            rest = self._remainder(given, given.booked) if _wholly(given, act) else []
            return [replace(confirmation, modifies=True, related=(), parameters=OF_AN_OFFER), *rest]
        return []

    def _work(self, order: Order, behaviour: Behaviour) -> list[Act]:
        """A day that is dropped is one that cannot be built."""
        request, path = order.request, _path(order.request)
        is_aimed_at = behaviour.leg in ("", path.origin.place)
        lost = path.days if behaviour.refuse else path.days & Days.of(filter(None, [behaviour.drop_day]))
        refusals = [self._cannot_build(order, path.on(lost))] if lost and is_aimed_at else []
        if refusals and lost == path.days:
            return refusals
        is_annual = request.process is Process.ANNUAL and request.step is Step.REQUEST
        wanted = behaviour.offer if is_annual else "final"
        offers = self._offers(Step.FINAL_OFFER if wanted == "final" else Step.DRAFT_OFFER, order, path, behaviour)
        if request.pre_accepted:
            return [*refusals, *(replace(each, step=Step.BOOKED) for each in offers)]
        finals = [replace(each, step=Step.FINAL_OFFER, replaces=True) for each in offers if wanted == "both"]
        return [*refusals, *offers, *finals]

    def _offers(self, step: Step, order: Order, path: Path, how: Timetable) -> list[Act]:
        booked = order.request.planned("PA")
        related = (Relation(booked, _MODIFIED),) if booked else ()
        is_priced = order.request.process is not Process.STUDY
        parameters = (Parameter("marktProdukt", parameter(order.request, "marktProdukt")), *OF_AN_OFFER)
        return [
            replace(self._about(order, step), path=each, related=related, parameters=parameters + (PRICE,) * is_priced)
            for each in changed(constructed(path, self._company), how)
        ]

    def _cannot_build(self, order: Order, path: Path) -> Act:
        refusal = self._about(order, Step.CANNOT_BUILD)
        return replace(refusal, path=ends_of(path), parameters=OF_AN_OFFER, texts=("There is no capacity.",))

    def _book(self, offer: Act) -> list[Act]:
        booking, old = replace(offer, step=Step.BOOKED, replaces=True), self._before(offer)
        if not (old and old.is_booked):
            return [booking]
        return [booking, *self._remainder(old, old.booked - old.own_dates(_path(offer).days, _path(offer).offset))]

    def _remainder(self, given: GivenPath, days: Days) -> list[Act]:
        """After every change DB confirms what is left of the path."""
        rest = replace(given.message, path=given.path.on(days), modifies=True, replaces=True, related=())
        return [rest] if days else []

    def _revise(self, given: GivenPath, objection: Act, behaviour: Behaviour) -> list[Act]:
        if given.message.step is Step.DRAFT_OFFER and behaviour.offer == "draft":
            return []
        minutes = advised_minutes(" ".join(objection.texts)) if behaviour.correct else 0
        return [self._anew(given, moved(given.path, minutes))]

    def _anew(self, given: GivenPath, path: Path) -> Act:
        """The offer that follows an objection has a new PA."""
        offer = given.message
        step = Step.FINAL_OFFER if offer.step is Step.DRAFT_OFFER else offer.step
        related = offer.related if offer.modifies else (Relation(given.pa, _OBJECTED_TO),)
        ids = (*(each for each in offer.ids if each.type != "PA"), self._pa(given.order))
        return replace(offer, step=step, ids=ids, path=path, related=related, replaces=False)

    def compose(self, step: Step, dossier: str, how: Variation) -> list[Act]:
        """A cancellation is DB's PathNotAvailable 21, and an update a consultation on works."""
        if step not in (*_OF_BOOKED_PATHS, *_OF_REQUESTS):
            raise BadStep(f"DB InfraGO sends no {step}. It sends: {', '.join((*_OF_REQUESTS, *_OF_BOOKED_PATHS))}.")
        shape = Timetable.__struct_fields__ if step in _OFFERS else ()
        require_only(how, f"DB InfraGO's {step}", *dict.fromkeys((*shape, *EXTENT, "leg", "text")))
        orders = [
            each
            for each in self._orders.requests.values()
            if str(each.request.dossier_identifier) == dossier and not each.is_withdrawn
        ]
        paths = [each for each in self._orders.paths.values() if any(each.order is order for order in orders)]
        if step in _OF_BOOKED_PATHS:
            acts = [act for given, own in _concerned(paths, how) for act in self._of_booked_path(step, given, own)]
        else:
            named = [each for each in orders if how.leg in ("", _path(each.request).origin.place)]
            acts = [act for each in named for act in self._of_request(step, each, paths, how)]
        if not acts:
            raise BadStep(f"DB InfraGO has nothing in {dossier or 'any dossier'} that the {step} could be about.")
        return [replace(act, texts=(how.text,)) if how.text else act for act in acts]

    def _of_request(self, step: Step, order: Order, paths: list[GivenPath], how: Variation) -> list[Act]:
        own = [each for each in paths if each.order is order and not (each.is_booked or each.is_gone)]
        if step is Step.OFFER_WITHDRAWN:
            return [replace(each.message, step=step, related=()) for each in own if each.is_open]
        if step is Step.BOOKED:
            accepted = (each for each in own if each.answer in (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE))
            return [act for each in accepted for act in self._book(each.message)]
        if any(each.order is order and each.is_booked for each in paths):
            return []
        if step is Step.CANNOT_BUILD:
            return [self._cannot_build(order, narrowed(_path(order.request), how))]
        if step is Step.FINAL_OFFER and own and how == Variation(leg=how.leg, text=how.text):
            return [
                self._anew(each, each.path) if each.answer else replace(each.message, step=step, replaces=True)
                for each in own
            ]
        return self._offers(step, order, narrowed(_path(order.request), how), how)

    def _of_booked_path(self, step: Step, given: GivenPath, how: Variation) -> list[Act]:
        if step is Step.CANCELLATION:
            return self._take_back(given, how)
        if step is Step.NOT_AVAILABLE:
            return [_not_available(given, how)]
        path, plain = narrowed(given.path, how), _without_pr(given.message)
        if step is Step.UPDATE:
            works = {"routing_id": _WORKS_ROUTING, "parameters": (Parameter("marktProdukt", "BAU"),)}
            ids, related = (*plain.ids[:-1], self._pa(given.order)), (Relation(given.pa),)
            return [replace(plain, step=Step.DRAFT_OFFER, ids=ids, related=related, path=path, **works)]
        related = (Relation(given.pa, _ALTERED_WHOLE if path.days == given.booked else _ALTERED_IN_PART),)
        offers = [
            replace(plain, step=step, ids=(*plain.ids[:-1], self._pa(given.order)), related=related, path=each)
            for each in changed(path, how)
        ]
        return offers if path.days <= given.announced else [_not_available(given, how), *offers]

    def _take_back(self, given: GivenPath, how: Variation) -> list[Act]:
        """It ends with type 22 for the path, even where no day of it is left (annex 1, 2.1.3)."""
        notice = replace(_not_available(given, how), no_alternative=True)
        return [notice, *self._remainder(given, (given.booked - _wholly(given, notice)) or given.booked)]

    def _about(self, order: Order, step: Step) -> Act:
        """With a new PA. DB states no ProcessType, but a study has its own TypeOfRequest."""
        request = order.request
        return Act(
            step=step,
            sender=self._company,
            recipient=request.sender,
            routing_id=request.routing_id,
            ids=(*(each for each in request.ids if each.type != "PA"), self._pa(order)),
            process=Process.STUDY if request.process is Process.STUDY else None,
            modifies=request.step is Step.MODIFICATION,
        )

    def _pa(self, order: Order) -> Identifier:
        self._issued += 1
        pr = order.request.planned("PR") or order.request.ids[0]
        return Identifier("PA", self._company, f"{pr.core[:6]}{self._issued:06}", "A1", pr.year)


def _path(act: Act) -> Path:
    assert act.path
    return act.path


def _without_pr(booking: Act) -> Act:
    """What DB begins itself answers no request. The PA stays last."""
    ids = tuple(each for each in booking.ids if each.type != "PR")
    return replace(booking, ids=ids, modifies=True, replaces=False, related=())


def _not_available(given: GivenPath, how: Variation) -> Act:
    plain = _without_pr(given.message)
    ids = tuple(each for each in plain.ids if each.type != "CR")
    section = section_of(given.path.on(given.booked), how)
    return replace(plain, step=Step.NOT_AVAILABLE, ids=ids, path=None, parameters=(), sections=(section,))


def _wholly(given: GivenPath, act: Act) -> Days:
    """The days on which a message ends the path from end to end."""
    ends = given.path.origin.place, given.path.destination.place
    whole = (each for each in act.sections if (each.start.place, each.end.place) == ends)
    return Days.union(given.own_dates(each.days, each.offset) for each in whole)


def _concerned(paths: Iterable[GivenPath], how: Variation) -> Iterable[tuple[GivenPath, Variation]]:
    """The booked paths that `how` means, each with its own share of the days."""
    for given in paths:
        if given.booked and how.leg in ("", given.path.origin.place) and passes(given.path, how):
            if how.start == given.path.destination.place or how.end == given.path.origin.place:
                continue
            booked = given.path.on(given.booked)
            if days := narrowed(booked, how).days & narrowed(booked, replace(how, days="", weekdays="")).days:
                yield given, replace(how, days=",".join(map(str, days)), weekdays="")
