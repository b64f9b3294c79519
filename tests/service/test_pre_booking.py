from datetime import timedelta
from hashlib import sha256

import pytest

from gateway.domain.acts import Step
from gateway.domain.errors import Code, Refusal
from gateway.queries import conflicts, years
from tests.domain.stored_world import StoredWorld
from tests.domain.world import CORE, MANNHEIM, RUN, VALENTON, codes, cr, only, request, stretch, text, with_train
from tests.service.rig import until
from tests.service.test_mail import mailbox

__all__ = ["mailbox"]

TWIN, SHORT = "TWIN00000001", "SHORT0000001"
OPENS = "2027-04-15"


def three_requests(gateway):
    world = StoredWorld(gateway)
    for act in (request(), request(TWIN, applicant="9901"), request(SHORT, stretch(MANNHEIM, VALENTON), "9902")):
        world.send(act)
    return world


def view(gateway):
    view = conflicts.of_year(gateway.years, 2028, gateway.corridor).whole()
    assert view == conflicts.view(gateway.years.outcome(2028), gateway.corridor)
    return view


def test_a_preview_changes_nothing_and_gives_away_no_lot(gateway):
    world = three_requests(gateway)
    before = world.stored
    preview = view(gateway)
    assert [(each.result, each.rank, each.lot) for each in preview.conflicts[0].requests] == [
        ("tied", 1, None),
        ("tied", 1, None),
        ("lost", 3, None),
    ]
    assert (preview.secret, len(preview.conflicts), world.stored, world.held) == (None, 7, before, {})


def test_an_operator_runs_it_once_from_48_hours_after_x_8(on_both):
    world = three_requests(on_both)
    world.clock(OPENS, -timedelta(seconds=1))
    with pytest.raises(Refusal, match="48 hours after X-8"):
        on_both.pre_book(2028, "ann")
    assert world.held == {}
    world.clock(OPENS)
    on_both.pre_book(2028, "ann")
    assert sorted(world.state(core) for core in (CORE, TWIN, SHORT)) == [
        "alternative_offered",
        "elaboration",
        "elaboration",
    ]
    assert [(each.operator, each.action) for each in on_both.messages.actions()] == [("ann", "prebook")]
    with pytest.raises(Refusal, match="was pre-booked"):
        on_both.pre_book(2028, "ann")
    assert only(world.clock("alternatives"), Step.PRE_BOOKING_RESULT)
    assert only(world.clock("pre_booking"), Step.PRE_BOOKING_RESULT) == []


def test_the_tied_get_the_hash_before_the_draw_and_the_secret_after_it(gateway):
    world = three_requests(gateway)
    before = world.clock(OPENS)
    assert (codes(before), {act.planned("CR") for act in before}) == ([Code.LOTS_TO_BE_DRAWN] * 2, {cr(), cr(TWIN)})
    after = world.clock("alternatives")
    secret = view(gateway).secret
    assert sha256(secret.encode()).hexdigest() in text(before)
    assert secret not in text(before)
    assert secret in text(after)


@pytest.mark.parametrize("order", [(CORE, TWIN), (TWIN, CORE)])
def test_a_physical_draw_goes_before_the_computed_lots(gateway, order):
    world = three_requests(gateway)
    world.clock(OPENS)
    with pytest.raises(Refusal, match="leaves out"):
        gateway.pre_booking.enter_draw(2028, [str(cr(order[0]))], "ann")
    gateway.pre_booking.enter_draw(2028, order, "ann")
    with pytest.raises(Refusal, match="stands"):
        gateway.pre_booking.enter_draw(2028, order[::-1], "ann")
    assert "in a physical draw" in text(world.clock("alternatives"))
    assert [{use.standing for use in world.dossier(core).uses} for core in order] == [{"held"}, {"lost"}]


def test_a_withdrawal_while_it_is_worked_out_is_taken_into_account(gateway, monkeypatch):
    world = three_requests(gateway)
    world.clock(OPENS)
    withdrawals, allocate = [world.say(Step.WITHDRAWAL, core) for core in (CORE, TWIN)], years.pre_book

    def interrupted(*arguments):
        if withdrawals:
            world.send(withdrawals.pop())
        return allocate(*arguments)

    monkeypatch.setattr(years, "pre_book", interrupted)
    world.clock("alternatives")
    assert (list(world.held), {use.standing for use in world.dossier(SHORT).uses}) == ([str(cr(SHORT))], {"held"})


def test_the_result_reaches_the_applicant_by_smtp(open_gateway, mailbox):
    gateway = open_gateway(mail=mailbox.server)
    StoredWorld(gateway).relayed()
    gateway.start()
    ((to, mail),) = until(lambda: mailbox.mail)
    assert (to, "from Mannheim Rbf to Medina del Campo is pre-booked" in mail.get_content()) == (
        ["desk@example.org"],
        True,
    )


def test_occupancy_shows_each_sections_own_dates(gateway):
    StoredWorld(gateway).relayed()
    assert [row.taken[0].weekdays for row in gateway.years.occupancy(2028)] == [
        *["Mon Wed Fri"] * 3,
        *["Tue Thu Sat"] * 3,
        "Wed Fri Sun",
        *[""] * 3,
    ]


def test_a_request_that_is_left_out_of_the_ranking_does_not_hold_it_up(gateway):
    world = StoredWorld(gateway)
    world.clock("request_deadline")
    world.send(request(run=with_train(RUN, length=520)))
    world.send(request(TWIN, applicant="9901"))
    world.clock("alternatives")
    assert (world.state(), world.state(TWIN)) == ("correction_proposed", "elaboration")
