import random
from collections import Counter
from datetime import timedelta
from hashlib import sha256

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Process, Relation, Step
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.explanation import explain
from gateway.domain.allocation.pre_booking import pre_book
from gateway.domain.catalogue import Product
from gateway.domain.days import Days
from gateway.domain.errors import Code
from gateway.domain.model.states import State
from gateway.domain.model.year import Year
from gateway.domain.path import DAY, clock
from gateway.queries import offline
from gateway.service.actions import Consult
from tests.domain.world import (
    BORDEAUX,
    CORE,
    DB,
    ENTRONCAMENTO,
    FORBACH,
    IRUN,
    KOELN,
    LATER_PAP,
    MANNHEIM,
    MEDINA,
    MIRANDA,
    PAP,
    PCS,
    RUN,
    SAARBRUECKEN,
    SAMPLE,
    VALENTON,
    World,
    changed,
    codes,
    corridor,
    cr,
    days,
    edited,
    only,
    request,
    sample_corridor,
    stretch,
    text,
    with_reserve,
    with_train,
)

RIVAL = "RIVAL0000001"
SHORT = stretch(MANNHEIM, VALENTON)
JANUARY = days("2028-01-03", "2028-01-31")


def contest(*requests, **settings):
    world = World(**settings)
    for act in requests:
        world.send(act)
    return world, world.clock("alternatives")


def standings(world, core):
    return [use.standing for use in world.dossier(core).uses]


def test_k_of_the_sample_is_that_of_the_process():
    k = World().relayed().dossier().capacity.award.contender.priority
    assert k.pap == 1_779_400 * 78 == 138_793_200
    assert round(k.total / 1000) == 182_632


def test_a_day_without_an_offer_does_not_count_for_that_section():
    on_the_later = edited(SHORT.shifted(3600), pap=LATER_PAP)
    world = World().relayed(act=request(run=on_the_later, on=days("2027-12-20", "2027-12-29")))
    assert world.dossier().capacity.award.contender.priority.pap == 548_500 * 8


def test_the_higher_k_wins_and_the_loser_takes_the_nearest_free_pap():
    world, sent = contest(request(RIVAL, SHORT, "9901"), request())
    (offer,) = only(sent, Step.ALTERNATIVE)
    assert (standings(world, CORE), standings(world, RIVAL)) == (["held"] * 7, ["lost"] * 3)
    assert ({at.pap for at in offer.path.locations}, clock(offer.path.origin.departure)) == ({LATER_PAP}, "21:00")
    assert world.legs(RIVAL) == []
    assert len(only(world.send(world.say(Step.ALTERNATIVE_ACCEPTANCE, RIVAL)), Step.PRE_BOOKED_LEG)) == 2
    assert {booking.key.split("/")[0] for booking in world.dossier(RIVAL).capacity.bookings} == {LATER_PAP}


def test_results_go_to_pcs_and_by_mail_without_naming_the_rival():
    world, sent = contest(request(RIVAL, SHORT, "9901"), request())
    to_loser = [act for act in only(sent, Step.PRE_BOOKING_RESULT, PCS) if act.planned("CR") == cr(RIVAL)]
    assert "higher priority" in text(to_loser)
    assert "2180" not in text(to_loser)
    assert CORE not in text(to_loser)
    assert [each.to for each in world.mail] == ["desk@example.org"] * 2


@pytest.mark.parametrize("silent", [True, False])
def test_a_refused_or_unanswered_alternative_is_freed_and_the_request_goes_tailor_made(silent):
    world, _ = contest(request(RIVAL, SHORT, "9901"), request())
    assert len(world.dossier(RIVAL).capacity.bookings) == 3
    sent = world.clock("2027-04-27") if silent else world.send(world.say(Step.ALTERNATIVE_REJECTION, RIVAL))
    assert [clock(act.path.origin.departure) for act in only(sent, Step.REQUEST)] == ["20:00", "22:45"]
    assert "Placed in time" in text(only(sent, Step.REQUEST))
    assert world.dossier(RIVAL).capacity.bookings == []


def test_a_loser_keeps_its_other_sections_and_gets_no_alternative_that_misses_them():
    # On the later PaP it would reach Valenton after its own PaP has left.
    world, sent = contest(request(on=JANUARY), request(RIVAL, SHORT, "9901", days("2028-01-01", "2028-11-30")))
    assert (standings(world, CORE), only(sent, Step.ALTERNATIVE)) == (["lost"] * 3 + ["held"] * 4, [])
    assert [leg.kind for leg in world.dossier().legs] == [
        "feeder",
        "tailor_made",
        "tailor_made",
        "pap",
        "pap",
        "outflow",
        "outflow",
    ]


def test_an_alternative_moves_the_outflow_no_further_than_it_must():
    run = edited(stretch(KOELN, BORDEAUX), [BORDEAUX], pap="")
    _, sent = contest(request(RIVAL, run, "9901"), request())
    at = only(sent, Step.ALTERNATIVE)[0].path.locations
    assert [clock(time) for time in (at[0].departure, at[MANNHEIM].departure, at[-1].arrival)] == [
        "15:30",
        "21:00",
        "13:00",
    ]


def test_one_alternative_is_not_offered_to_two_losers():
    _, sent = contest(request(), request(RIVAL, SHORT, "9901"), request("THIRD0000001", SHORT, "9902", JANUARY))
    assert [act.planned("CR") for act in only(sent, Step.ALTERNATIVE)] == [cr(RIVAL)]


def test_a_conflict_is_judged_by_the_sections_own_date():
    spanish = stretch(IRUN, ENTRONCAMENTO).with_offset(1)
    for weekdays, standing in [("135", "held"), ("246", "lost")]:
        world, _ = contest(
            request(), request(RIVAL, replace(spanish, offset=None), "9901", days("2028-02-01", "2028-02-29", weekdays))
        )
        assert standings(world, RIVAL) == [standing] * 2


def test_several_paths_of_one_pap_are_given_out_by_rank():
    world, _ = contest(
        request(),
        request(RIVAL, SHORT, "9901"),
        request("THIRD0000001", SHORT, "9902", JANUARY),
        rows=changed(capacity=2),
    )
    assert [standings(world, core)[0] for core in (CORE, RIVAL, "THIRD0000001")] == ["held", "held", "lost"]


def test_feeder_and_outflow_separate_equal_paps():
    world, _ = contest(request(run=SHORT), request(RIVAL, stretch(KOELN, VALENTON), "9901"))
    assert [(each.won, each.step) for each in world.dossier(RIVAL).capacity.award.verdicts] == [(True, "total")] * 3


def test_network_pap_kilometres_come_first_on_a_network_pap():
    network = changed(lambda row: row.start == "DE16746", network=True)
    world, _ = contest(request(), request(RIVAL, SHORT, "9901", days("2028-01-01", "2028-03-31")), rows=network)
    assert [(each.won, each.step) for each in world.dossier(RIVAL).capacity.award.verdicts] == [
        (True, "network"),
        (False, "pap"),
        (False, "pap"),
    ]


def linked(applicant):
    link = (Relation(cr("LINKED000001"), "1000"),)
    spring, summer = days("2028-03-01", "2028-03-20"), days("2028-03-21", "2028-04-08")
    return request("LINKED000001", SHORT, "9901", spring), request(
        "LINKED000002", stretch(KOELN, VALENTON), applicant, summer, related=link
    )


def test_linked_dossiers_count_as_one_request_and_do_not_compete():
    world, _ = contest(*linked("9901"), request(run=SHORT, on=days("2028-03-05", "2028-04-03")))
    assert world.dossier("LINKED000002").capacity.award.contender.priority.pap == 548_500 * 39
    assert [standings(world, core)[0] for core in ("LINKED000001", "LINKED000002", CORE)] == ["held", "held", "lost"]


def test_a_link_to_another_applicants_dossier_counts_for_nothing():
    world, _ = contest(*linked("9902"))
    assert world.dossier("LINKED000002").capacity.award.contender.priority.pap == 548_500 * 19


def test_lots_can_be_checked_from_the_secret():
    world, _ = contest(request(), request(RIVAL, applicant="9901"))
    lots = {
        core: sha256(f"secret:{who}/{cr(core)}".encode()).hexdigest() for core, who in [(CORE, "2180"), (RIVAL, "9901")]
    }
    assert standings(world, min(lots, key=lots.get)) == ["held"] * 7
    assert standings(world, max(lots, key=lots.get)) == ["lost"] * 7
    explained = "\n".join(explain(world.dossier(), world.record, world.corridor))
    assert all(each in explained for each in [*lots.values(), sha256(b"secret").hexdigest(), "on lots"])


@pytest.mark.parametrize("first", [CORE, RIVAL])
def test_an_edition_may_break_ties_by_first_come(first):
    world = World(tie_break="first_come")
    for core in sorted([CORE, RIVAL], key=lambda core: core != first):
        world.send(request(core, applicant="2180" if core == CORE else "9901"))
        world.clock(timedelta(minutes=1))
    world.clock("alternatives")
    assert standings(world, first) == ["held"] * 7


@pytest.mark.parametrize(
    ("start", "kept"),
    [
        (KOELN, [MANNHEIM, SAARBRUECKEN, FORBACH]),
        (ENTRONCAMENTO, [BORDEAUX, IRUN, MIRANDA]),
        (BORDEAUX, [BORDEAUX, IRUN, MIRANDA]),
    ],
)
def test_of_pap_tailor_made_pap_one_block_is_pre_booked_but_both_count(start, kept):
    world = World(rows=lambda rows: [row for row in rows if row.start != "FR27138"])
    dossier = world.relayed(act=request(construction_start=RUN.locations[start])).dossier()
    assert [use.start for use in dossier.uses if use.standing == "held"] == kept
    assert dossier.capacity.award.contender.priority.pap == (1_779_400 - 565_000) * 78


def test_the_outcome_of_a_consultation_is_passed_on_as_the_staff_wrote_it():
    world = World()
    world.send(request())
    sent = world.operate(Consult(outcome="no agreement"))
    assert {words for act in sent for words in act.texts} == {"Consultation: no agreement"}


def test_a_consultation_can_move_a_request_out_of_its_conflict():
    world = World()
    world.send(request())
    world.send(request(RIVAL, SHORT, "9901"))
    assert "agreed by phone. The request now" in text(
        world.operate(Consult(outcome="agreed by phone", pap=LATER_PAP), RIVAL)
    )
    world.clock("alternatives")
    assert (standings(world, RIVAL), world.dossier(RIVAL).capacity.award.verdicts) == (["held"] * 3, ())


def test_an_explanation_gives_a_regulator_both_sides_figures():
    world, _ = contest(request(RIVAL, SHORT, "9901"), request())
    explained = "\n".join(explain(world.dossier(RIVAL), world.record, world.corridor))
    assert "134.2 km × 78 days = 10,467.6" in explained
    assert f"Lost {PAP} Mannheim Rbf to Saarbrücken Rbf on K on PaPs, ranked 2" in explained
    assert f"Behind 2180/{cr()}: K on PaPs 138,793.2" in explained


def test_late_requests_wait_for_pre_booking_and_are_served_in_order_of_arrival():
    world = World()
    world.clock("2027-04-14")
    world.send(request(RIVAL, SHORT, "9901", JANUARY, process=Process.LATE))
    world.send(request(process=Process.LATE))
    assert world.clock("2027-04-27", -timedelta(seconds=1)) == []
    assert codes(world.clock("2027-04-27")) == [Code.TAILOR_MADE]
    assert (standings(world, RIVAL), standings(world, CORE)) == (["held"] * 3, ["lost"] * 3 + ["held"] * 4)


def test_unused_paps_are_kept_for_late_requests_or_returned():
    assert World(unused_paps="keep").relayed(Process.LATE).state() is State.ELABORATION
    assert World(unused_paps="return").relayed(Process.LATE).state() is State.FORWARDED
    assert (
        World(unused_paps="return", rows=changed(product=Product.LATE)).relayed(Process.LATE).state()
        is State.ELABORATION
    )


def test_reserve_capacity_on_a_pap_that_is_booked_is_not_given_twice():
    world = World(rows=with_reserve).booked()
    world.clock("2027-10-20")
    world.send(request(RIVAL, SHORT, "9901", JANUARY, process=Process.AD_HOC))
    assert standings(world, RIVAL) == ["lost"] * 3


def test_the_2018_edition_allows_downsizing_that_keeps_the_ranking():
    world, _ = contest(request(), request(RIVAL, SHORT, "9901"), downsizing=True)
    sent = world.send(request(run=stretch(KOELN, MEDINA), on=RUN.days & days("2028-01-01", "2028-05-31")))
    assert (len(only(sent, Step.WITHDRAWAL)), [act.replaces for act in only(sent, Step.PRE_BOOKED_LEG)]) == (
        2,
        [True] * 3,
    )
    assert {len(booking.days) for booking in world.dossier().capacity.bookings} == {65}
    assert "would not have won" in text(world.send(request(run=stretch(KOELN, MEDINA), on=days("2028-01-03"))))
    assert (world.state(), world.dossier().capacity.bookings) == (State.FORWARDED, [])


def test_the_2018_edition_ends_withdrawal_at_x_5():
    world = World(withdrawal_until="draft_offer").relayed()
    world.clock("draft_offer")
    assert "2027-07-05" in str(world.refused(world.say(Step.WITHDRAWAL)))


def random_year(seed):
    draw = random.Random(seed)
    rows = [
        replace(
            row,
            capacity=draw.randint(1, 2),
            network=draw.random() < 0.2,
            days=row.days - Days.of(draw.sample(list(JANUARY), 3)),
        )
        for row in sample_corridor().catalogue
    ]
    known, claims = corridor(lambda _: rows), []
    for n in range(draw.randint(2, 14)):
        start, end = draw.choice([KOELN, MANNHEIM, FORBACH, VALENTON]), draw.choice([BORDEAUX, MEDINA, ENTRONCAMENTO])
        on = Days.of(draw.sample(list(JANUARY), draw.choice([2, 2, 5, 12])))
        act = request(f"TRAIN{n:07}", stretch(start, end), f"99{n:02}", on, sent_at=SAMPLE.sent_at)
        claims.append(claim_of(offline.translate([act], known)[0], known))
    return known, claims


@pytest.mark.parametrize("seed", range(40))
def test_the_allocator_agrees_with_a_day_by_day_reference_in_any_order_of_arrival(seed):
    known, claims = random_year(seed)
    year = Year(2028, "secret")

    def wanted(claim):
        places = claim.runs[0].places
        for row in known.catalogue.of(PAP):
            if row.start in places and row.end in places:
                late = timedelta(days=claim.runs[0].locations[places.index(row.start)].departure // DAY)
                yield row, late, [day + late for day in claim.runs[0].days if day + late in row.days]

    def rank(claim, network):
        sections, places = list(wanted(claim)), claim.runs[0].places
        k = sum(row.metres * len(dates) for row, _, dates in sections)
        on_network = sum(row.metres * len(dates) for row, _, dates in sections if row.network)
        offered = [each for each in sections if each[2]]
        beyond = known.crow_flies(places[0], offered[0][0].start) + known.crow_flies(offered[-1][0].end, places[-1])
        any_offer = {day - late for _, late, dates in sections for day in dates}
        return -on_network * network, -k, -beyond * len(any_offer), year.lot(f"{claim.applicant}/{claim.dossier}")

    expected = set()
    for row in known.catalogue.of(PAP):
        taken = Counter()
        for claim in sorted((each for each in claims if each.uses), key=lambda claim: rank(claim, row.network)):
            dates = next((dates for each, _, dates in wanted(claim) if each is row), [])
            aside = any(use.section is row and use.standing == "set_aside" for use in claim.uses)
            if dates and not aside and all(taken[day] < row.capacity for day in dates):
                taken.update(dates)
                expected.add((claim.dossier, row.key))

    awards = pre_book(claims, [], year, known)
    assert {(a.dossier, use.section.key) for a in awards for use in a.uses if use.standing == "held"} == expected
    assert pre_book(random.Random(seed).sample(claims, len(claims)), [], year, known) == awards
    held = Counter((booking.key, day) for award in awards for booking in award.bookings for day in booking.days)
    capacity = {row.key: row.capacity for row in known.catalogue}
    assert all(paths <= capacity[key] for (key, _), paths in held.items())


def test_a_linked_copy_of_a_dossier_adds_nothing_to_k():
    copy = request("COPY00000001", related=(Relation(cr(), "1000"),))
    world, _ = contest(request(), copy, request(RIVAL, applicant="9901"))
    assert world.dossier().capacity.award.contender.priority == world.dossier(RIVAL).capacity.award.contender.priority


def test_a_request_that_has_waited_is_booked_on_the_catalogue_of_the_day():
    world = World(rows=changed(capacity=2))
    world.clock("2027-04-20")
    for core in (CORE, RIVAL):
        world.send(request(core, SHORT, process=Process.LATE))
    world.corridor = corridor()
    world.clock("2027-04-27")
    assert [standings(world, core) for core in (CORE, RIVAL)] == [["held"] * 3, ["lost"] * 3]


def test_a_request_follows_a_pap_whose_times_were_changed_before_pre_booking():
    world = World()
    world.send(request())
    world.corridor = corridor(changed(lambda row: row.start == "DE16746", departure=19 * 3600))
    assert "The catalogue has changed" in text(only(world.clock("alternatives"), Step.PRE_BOOKING_RESULT))
    feeder, pap = world.legs(im=DB)
    assert (clock(feeder.path.destination.arrival), clock(pap.path.origin.departure)) == ("18:20", "19:00")


def test_a_correction_that_was_not_answered_in_time_keeps_nobody_from_a_pap():
    world = World()
    world.clock("request_deadline")
    world.send(request(run=with_train(RUN, length=520)))
    world.send(request(RIVAL, SHORT, "9901"))
    world.clock("pre_booking")
    assert (world.state(), standings(world, RIVAL)) == ("forwarded", ["held"] * 3)
