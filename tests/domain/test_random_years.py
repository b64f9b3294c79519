"""Random acts and clock moves against the rules that must always hold."""

import os
from collections import Counter
from datetime import timedelta

import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from gateway.domain.acts import Step
from gateway.domain.corridor import ChangesVia
from gateway.domain.errors import Refusal
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Said
from gateway.domain.model.states import CLOSED
from gateway.domain.path import DAY
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.segments import lacking
from gateway.queries.views import dossier_view
from gateway.service.actions import Consult, NameRu, Reject, Relay, Release
from gateway.store import codec
from tests.domain.stored_world import StoredWorld
from tests.domain.world import (
    ADIF,
    BORDEAUX,
    CORE,
    DB,
    ENTRONCAMENTO,
    FUENTES,
    IP,
    KOELN,
    LATER_PAP,
    MANNHEIM,
    PCS,
    RUN,
    VALENTON,
    VILAR,
    cr,
    days,
    request,
    section,
    stretch,
    with_reserve,
    with_train,
)

CORES = st.sampled_from([CORE, "SECOND000001", "THIRD0000001"])
DAYS = st.sampled_from(
    [RUN.days, days("2028-01-03", "2028-01-31"), days("2028-01-03"), days("2028-03-20", "2028-04-14", "15")]
)
ENDS = st.sampled_from(
    [(KOELN, ENTRONCAMENTO), (MANNHEIM, VALENTON), (KOELN, BORDEAUX), (VALENTON, FUENTES), (VILAR, ENTRONCAMENTO)]
)
ANSWERS = [
    Step.ACCEPTANCE,
    Step.ACCEPTANCE,
    Step.REJECTION,
    Step.OBSERVATION,
    Step.WITHDRAWAL,
    Step.ALTERNATIVE_ACCEPTANCE,
]
FROM_AN_IM = [
    Step.DRAFT_OFFER,
    Step.FINAL_OFFER,
    Step.BOOKED,
    Step.ALTERATION_OFFER,
    Step.CANNOT_BUILD,
    Step.CANCELLATION_CONFIRMED,
]
ACTIONS = [Release(), Relay(), Reject(reason="no"), Consult(outcome="moved", pap=LATER_PAP), NameRu(company="2171")]


class Year(RuleBasedStateMachine):
    """On a real gateway and database, so that a refusal has something to spoil."""

    def __init__(self, stage, lenient):
        super().__init__()
        rules = {"release_partial_offers": lenient, "downsizing": lenient}
        self.world = StoredWorld(rows=with_reserve, ims={DB: {"changes_via": ChangesVia.BOTH}}, **rules)
        self.world.send(request("SECOND000001", stretch(KOELN, BORDEAUX), "9901"))
        self.attempt(getattr(self.world, stage))

    def teardown(self):
        self.world.close()

    def attempt(self, step):
        world = self.world
        before = world.stored, world.held
        try:
            step()
        except Refusal:
            assert (world.stored, world.held) == before
        for id, stored in world.stored.items() - before[0].items():
            was = codec.decode(Dossier, before[0][id]) if id in before[0] else None
            dossier = codec.decode(Dossier, stored)
            assert dossier_view(dossier, world.corridor).id == id
            if dossier.state in CLOSED and not any(route.taken_back for route in dossier.routes):
                assert id not in world.held
            if dossier.allocated_at and not (was and was.allocated_at):
                assert blocking(dossier.findings) == []
                assert [leg for route in dossier.routes for leg in lacking(route, Said.DRAFT) if not leg.cuts] == []

    def known(self, core):
        return str(cr(core)) in self.world.stored

    @rule(core=CORES, ends=ENDS, on=DAYS, length=st.sampled_from([450, 450, 520]))
    def apply(self, core, ends, on, length):
        applicant = {CORE: "2180", "SECOND000001": "9901"}.get(core, "9902")
        self.attempt(
            lambda: self.world.send(
                request(core, with_train(stretch(*ends), length=length), applicant, on, process=None)
            )
        )

    @rule(core=CORES, step=st.sampled_from(ANSWERS), sender=st.sampled_from([PCS, PCS, PCS, ADIF]))
    def answer(self, core, step, sender):
        self.attempt(lambda: self.world.send(self.world.say(step, core, sender)))

    @rule(core=CORES, step=st.sampled_from([Step.FINAL_OFFER, Step.BOOKED]))
    def all_ims_answer(self, core, step):
        for leg in self.world.legs(core) if self.known(core) else ():
            self.attempt(lambda leg=leg: self.world.send(self.world.offer(leg, step)))

    @rule(
        core=CORES,
        n=st.integers(0, 7),
        step=st.sampled_from(FROM_AN_IM),
        late=st.sampled_from([0, 10, -40, 200]),
        on=st.none() | DAYS,
        pa=st.sampled_from("12"),
    )
    def one_im_answers(self, core, n, step, late, on, pa):
        if legs := self.known(core) and self.world.legs(core):
            leg = legs[n % len(legs)]
            self.attempt(
                lambda: self.world.send(self.world.offer(leg, step, late, on and on.shifted(leg.path.offset), pa))
            )

    @rule(
        core=CORES,
        ends=ENDS,
        on=DAYS,
        step=st.sampled_from([Step.CANCELLATION, Step.NOT_AVAILABLE, Step.MODIFICATION]),
        sender=st.sampled_from([PCS, PCS, IP, DB]),
    )
    def change(self, core, ends, on, step, sender):
        if step is Step.MODIFICATION:
            act = request(
                core,
                stretch(*ends).shifted(600),
                self.world.dossier(core).applicant if self.known(core) else "2180",
                on,
                step=step,
            )
        else:
            act = self.world.say(step, core, sections=(section(*ends, on.shifted(stretch(*ends).start // DAY)),))
        self.attempt(lambda: self.world.send(act, sender))

    @rule(core=CORES, action=st.sampled_from(ACTIONS))
    def operate(self, core, action):
        if self.known(core):
            self.attempt(lambda: self.world.operate(action, core))

    @rule(later=st.sampled_from([1, 4, 9, 49, 80]))
    def wait(self, later):
        self.attempt(lambda: self.world.clock(timedelta(days=later)))

    @invariant()
    def no_section_is_overbooked(self):
        held = (booking for bookings in self.world.held.values() for booking in bookings)
        assert max(Counter((booking.key, day) for booking in held for day in booking.days).values(), default=0) <= 1


@pytest.mark.parametrize(
    ("stage", "lenient"), [("relayed", False), ("relayed", True), ("offered", False), ("booked", False)]
)
def test_no_overbooking_no_effect_of_a_refusal_and_no_allocation_with_a_finding(stage, lenient):
    examples = int(os.environ.get("RANDOM_YEARS", 5))
    chosen = settings(
        max_examples=examples,
        stateful_step_count=25,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(examples)(lambda: Year(stage, lenient)), settings=chosen)
