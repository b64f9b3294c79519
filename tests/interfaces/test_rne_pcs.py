"""Each row of what we send to PCS and what PCS sends. The strict simulated PCS sees every message."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import Act, AffectedSection, Process, Step
from gateway.domain.attention import troubles
from gateway.domain.errors import Problem
from gateway.domain.model.dossier import Attention
from gateway.domain.model.states import State
from gateway.service import actions
from gateway.testkit import Bench, Message
from tests.domain.cases import (
    CASES,
    CORE,
    DE_WEEK,
    FR_SATURDAY,
    FR_SUNDAY,
    FR_WEEK,
    INTERFACES,
    SUB_PATHS,
    CaseWorld,
    ad_hoc,
    pr,
)
from tests.domain.world import (
    DB,
    PCS,
    SNCF,
    US,
    cr,
    days,
    edited,
    error_about,
    only,
    parts,
    request,
    text,
    with_reserve,
)

COORDINATION, DETAILS, NOT_AVAILABLE = "PathCoordinationMessage", "PathDetailsMessage", "PathNotAvailableMessage"
PATH, LIGHT = True, False


@pytest.fixture
def world():
    return CaseWorld(rows=with_reserve)


@pytest.fixture(params=INTERFACES)
def either(request):
    return CaseWorld(request.param, rows=with_reserve)


def as_message(act):
    return Message(safe_xml.parse(taf.write(act, taf.Dialect.SECTOR_3_5, pcs_link=True).xml), pcs_link=True)


def wire(acts):
    """For each message to PCS its name, its TypeOfInformation and whether it has a path."""
    messages = [as_message(act) for act in acts if act.recipient == PCS]
    return [(m.header.name, int(m.values("TypeOfInformation")[0]), bool(m.find("PathInformation"))) for m in messages]


def coordination(*types):
    return [(COORDINATION, type, has_path) for type, has_path in types]


def outflow(world):
    return next(leg for leg in world.legs(CORE, SNCF) if leg.path.origin.label == "Valenton")


def attention(world):
    return [each.kind for each in troubles(world.dossier(CORE), world.corridor)]


def test_an_annual_request_from_release_to_booking(world):
    assert world.send_all(SUB_PATHS) == []
    relayed = wire(world.clock("alternatives"))
    assert (relayed.count((DETAILS, 6, PATH)), relayed.count((COORDINATION, 7, LIGHT))) == (5, 1)
    drafts = [each for each in wire(world.all_offer(Step.DRAFT_OFFER, CORE)) if each != (COORDINATION, 8, LIGHT)]
    assert drafts == coordination((8, PATH)) * 5 + coordination((42, LIGHT)) * 2
    assert wire(world.clock("draft_offer")) == [(DETAILS, 9, PATH)]
    assert wire(world.all_offer(core=CORE)) == []
    assert wire(world.pcs_says(Step.ELABORATION)) == coordination((14, LIGHT)) * 2
    assert wire(world.clock("final_offer")) == [(DETAILS, 16, PATH)]
    assert wire(world.accept() + world.all_offer(Step.BOOKED, CORE)) == []
    assert (world.state(CORE), attention(world)) == (State.BOOKED, [])


def test_each_path_covers_its_pr_and_has_its_identifiers(world):
    world.on_offer()
    shown = {pr(act): act for act in world.sent if act.step is Step.UPDATE and act.path}
    for asked in SUB_PATHS:
        act = shown[pr(asked)]
        assert set(asked.ids) < set(act.ids)
        assert (act.path.places, act.path.days) == (asked.path.places, asked.path.days)
        assert {(at.applicant, at.im) for at in act.path.locations} == {
            (asked.path.origin.applicant, asked.path.origin.im)
        }
    assert len({act.planned("PA") for act in shown.values()}) == 5


def test_a_sub_path_that_starts_days_later_is_answered_on_its_own_calendar(world):
    asked = parts(request())
    world.on_offer(asked)
    shown = {pr(act): act.path for act in world.sent if act.step is Step.UPDATE and act.path}
    assert [(shown[pr(each)].days, shown[pr(each)].start) for each in asked] == [
        (each.path.days, each.path.start) for each in asked
    ]


def test_an_ad_hoc_request_settles_for_a_minute_and_has_the_later_codes(world):
    world.with_the_ims(ad_hoc(SUB_PATHS))
    sent = wire(world.all_offer(core=CORE))
    assert sent[-7:] == coordination((13, PATH)) * 5 + coordination((14, LIGHT)) * 2
    assert not {type for _, type, _ in wire(world.sent)} & {7, 8, 42, 9, 16}
    assert wire(world.clock(timedelta(seconds=59))) == []
    assert wire(world.clock(timedelta(seconds=1))) == [(DETAILS, 16, PATH)]


def test_a_path_that_no_longer_holds_is_deleted(world):
    world.with_the_ims().all_offer(core=CORE)
    leg = outflow(world)
    first = days(str(leg.path.days.first))
    world.send(world.offer(leg, on=leg.path.days - first))
    split = world.send(world.offer(leg, on=first, late=10, pa="2"))
    pas = {act.planned("PA") for act in split if act.recipient == PCS and act.path}
    joined = world.send(world.offer(leg, on=first, pa="2"))
    [deleted] = only(joined, Step.NOT_AVAILABLE)
    assert (NOT_AVAILABLE, 21, LIGHT) in wire(joined)
    assert deleted.planned("PA") in pas
    assert pr(deleted) == pr(FR_SATURDAY)
    world.clock("final_offer")
    assert len(world.composed(Step.ACCEPTANCE)) == 5


def test_a_finding_after_green_turns_the_light_yellow(world):
    world.with_the_ims().all_offer(core=CORE)
    sent = world.send(world.offer(outflow(world), late=-60))
    [yellow] = [act for act in sent if act.recipient == PCS]
    assert wire(sent) == coordination((8, LIGHT))
    assert "Valenton" in text([yellow])
    assert yellow.planned("PR").company == "2187"
    assert wire(world.send(world.offer(outflow(world)))) == coordination((42, LIGHT))


def test_a_missing_leg_is_named_in_a_yellow_light(world):
    world.with_the_ims().all_offer(core=CORE, but=SNCF)
    assert not only(world.clock("final_offer"), Step.FINAL_OFFER)
    assert "SNCF Réseau" in text([act for act in world.sent if act.recipient == PCS][-1:])


@pytest.mark.parametrize(("acts", "type"), [(SUB_PATHS, 43), (ad_hoc(SUB_PATHS), 15)])
def test_a_rejection_is_one_red_light_with_the_reason(world, acts, type):
    sent = world.with_the_ims(acts).operate(actions.Reject(reason="No capacity."), CORE)
    assert wire(sent) == coordination((type, LIGHT))
    assert "No capacity." in text(only(sent, Step.RED_LIGHT))


def test_days_that_cannot_be_built_leave_the_other_sub_paths_on_offer(world):
    world.with_the_ims().all_offer(core=CORE, but=SNCF)
    leg = outflow(world)
    mondays = leg.path.days & days("2028-01-01", "2028-12-01", "1")
    world.send(world.offer(leg, on=leg.path.days - mondays))
    world.send(world.offer(leg, Step.CANNOT_BUILD, on=mondays, pa="2"))
    world.clock("final_offer")
    assert pr(FR_SUNDAY) not in map(pr, world.composed(Step.ACCEPTANCE))
    world.accept()
    assert sum(len(path.days) for path in world.timetable(CORE)) == 66


def test_an_alternative_goes_and_is_accepted_sub_path_by_sub_path(world):
    world.send(request("STRONGER----", on=days("2028-01-03", "2028-06-30")))
    world.send_all(SUB_PATHS)
    sent = [act for act in world.clock("alternatives") if act.planned("CR") == cr(CORE)]
    alternatives = only(sent, Step.ALTERNATIVE)
    assert sorted(map(pr, alternatives)) == sorted(map(pr, SUB_PATHS))
    for act in alternatives:
        assert world.state(CORE) is State.ALTERNATIVE_OFFERED
        world.send(replace(world.say(Step.ALTERNATIVE_ACCEPTANCE, CORE), ids=act.ids))
    assert {use.section.pap for use in world.dossier(CORE).uses if use.on_pap} == {"RFC04PAP0103"}


def later_to_le_havre(world):
    world.clock(timedelta(minutes=1))
    act = replace(
        FR_SATURDAY,
        step=Step.MODIFICATION,
        path=edited(FR_SATURDAY.path, [2], timings=FR_SATURDAY.path.destination.shifted(1200).timings),
    )
    *others, relayed = only(world.send(act), Step.MODIFICATION)
    world.send_all(world.offer(each, pa="M", modifies=True) for each in others)
    return act, relayed


@pytest.mark.parametrize(("answer", "arrival"), [(Step.ACCEPTANCE, 118_200), (Step.REJECTION, 117_000)])
def test_a_modification_goes_as_a_request_does(world, answer, arrival):
    _, relayed = later_to_le_havre(world.in_the_timetable())
    sent = world.send(world.offer(relayed, pa="M", modifies=True))
    assert wire(sent) == [*coordination((13, PATH), (14, LIGHT)), (DETAILS, 16, PATH)]
    [said] = world.composed(answer)
    assert wire([replace(said, recipient=PCS, identifier="1", sent_at=world.now)])[0][1] == (
        18 if answer is Step.ACCEPTANCE else 26
    )
    world.send(said)
    if answer is Step.ACCEPTANCE:
        legs = only(world.sent, Step.MODIFICATION)
        assert wire(world.send_all(world.offer(leg, Step.BOOKED, pa="M", modifies=True) for leg in legs)) == []
        assert not any(change.is_open for change in world.dossier(CORE).changes)
    [saturdays] = [path for path in world.timetable(CORE) if FR_SATURDAY.path.days <= path.days]
    assert saturdays.destination.arrival == arrival


def test_a_leg_that_a_modified_sub_path_leaves_as_it_is_is_not_relayed(world):
    _, relayed = later_to_le_havre(world.in_the_timetable())
    assert only(world.sent, Step.MODIFICATION) == [relayed]


def test_a_modification_sent_back_returns_to_its_im(world):
    _, relayed = later_to_le_havre(world.in_the_timetable())
    world.send(world.offer(relayed, pa="M", modifies=True))
    sent = world.pcs_says(Step.OBSERVATION, text="Earlier.")
    assert {act.recipient for act in only(sent, Step.OBSERVATION)} == {SNCF}


def test_a_modification_that_cannot_be_built_is_no_red_light(world):
    _, relayed = later_to_le_havre(world.in_the_timetable())
    assert wire(world.send(world.offer(relayed, Step.CANNOT_BUILD, modifies=True))) == coordination((21, LIGHT))
    assert world.state(CORE) is State.BOOKED


@pytest.mark.parametrize("step", [Step.WITHDRAWAL, Step.CLOSURE])
def test_with_type_of_request_3_only_the_change_ends(either, step):
    act, _ = later_to_le_havre(either.in_the_timetable())
    either.send(replace(act, step=step, modifies=True))
    dossier = either.dossier(CORE)
    assert (dossier.state, [change.is_open for change in dossier.changes]) == (State.BOOKED, [False])
    assert sum(len(path.days) for path in either.timetable(CORE)) == 77


def test_an_alteration_and_a_cancellation_are_told_for_their_sub_paths(world):
    leg = outflow(world.in_the_timetable())
    sunday = days("2028-01-09")
    section = AffectedSection(leg.path.origin, leg.path.destination, sunday)
    gone = world.send(replace(world.offer(leg, Step.NOT_AVAILABLE), path=None, sections=(section,)))
    altered = world.send(world.offer(leg, Step.ALTERATION_OFFER, on=sunday, late=30, pa="A"))
    assert wire(gone + altered) == [(NOT_AVAILABLE, 23, LIGHT), (DETAILS, 24, PATH)]
    assert {pr(act) for act in gone + altered if act.recipient == PCS} == {pr(FR_SATURDAY)}
    section = replace(section, days=days("2028-01-16", "2028-01-17"))
    mirrored = world.send(replace(world.offer(leg, Step.CANCELLATION), path=None, sections=(section,), partial=True))
    assert {pr(act) for act in only(mirrored, Step.CANCELLATION, PCS)} == {pr(FR_SATURDAY), pr(FR_SUNDAY)}


def test_a_booking_that_differs_is_an_alteration(world):
    world.on_offer().accept()
    world.all_offer(Step.BOOKED, CORE, but=SNCF)
    sent = world.send(world.offer(outflow(world), Step.BOOKED, late=5))
    assert wire(sent) == [(DETAILS, 24, PATH)] * 2


def test_a_warning_is_mailed_and_needs_attention(world):
    assert world.send_all([replace(DE_WEEK, path=edited(DE_WEEK.path, [1], types=("03",))), FR_WEEK]) == []
    assert attention(world) == [Attention.UNTOLD]
    assert [(letter.to, "location type 03" in letter.text) for letter in world.mail] == [("desk@example.org", True)]
    world.operate(actions.Note(text="Phoned."), CORE)
    assert attention(world) == []


def test_a_refusal_is_red_only_for_a_request_that_cannot_be_taken_at_all():
    first, second = (CASES / "sub-paths" / f"{n}.xml" for n in (1, 3))
    with Bench(changes={"partners.3178.interface": "rne-pcs", "partners.3178.routing_id": 7}) as bench:
        bench.send(first, elements={"RFCPaP": "RFC04PAP9999", "MessageIdentifier": "unknown-pap"})
        red = bench.expect("red_light", text="RFC04PAP9999")
        assert (red.values("TypeOfInformation"), red.values("MessageRoutingID")) == (["43"], ["7"])
        bench.send(first)
        bench.send(second, elements={"RFCPaP": "RFC04PAP9999"})
        bench.expect_none()
        assert [each["kind"] for each in bench.dossier()["attention"]] == ["untold"]
        assert bench.refused == []


def test_no_receipt_is_awaited_from_pcs():
    with Bench(changes={"partners.3178.interface": "rne-pcs"}) as bench:
        bench.simulate()
        bench.send(CASES / "two-crs.xml")
        bench.clock("alternatives")
        bench.clock("+10d")
        assert bench.gateway.messages.overdue_receipts().messages == []


@pytest.mark.parametrize("stage", ["with_the_ims", "on_offer"])
@pytest.mark.parametrize("step", [Step.WITHDRAWAL, Step.CLOSURE])
def test_pcs_ends_a_dossier_once_for_each_path(world, stage, step):
    getattr(world, stage)(ad_hoc(SUB_PATHS))
    said = world.composed(step)
    sent = world.send_all(said)
    assert (len(said), wire(sent), len(only(sent, Step.WITHDRAWAL))) == (5, [], 7)
    assert (world.state(CORE), attention(world), world.dossier(CORE).capacity.bookings) == (State.WITHDRAWN, [], [])


def test_an_observation_reaches_only_the_ims_of_its_path(world):
    world.with_the_ims().all_offer(Step.DRAFT_OFFER, CORE)
    world.clock("draft_offer")
    [about] = [act for act in world.composed(Step.OBSERVATION, text="Too slow.") if pr(act) == pr(FR_SUNDAY)]
    passed_on = only(world.send(about), Step.OBSERVATION)
    assert {(act.recipient, act.texts, act.planned("RO").variant) for act in passed_on} == {
        (SNCF, ("Too slow.",), "02")
    }


def test_the_dossier_is_allocated_when_every_pa_is_accepted(world):
    *others, last = world.on_offer().composed(Step.ACCEPTANCE)
    assert (world.send_all(others), world.state(CORE)) == ([], State.FINAL_OFFERED)
    world.send(last)
    assert world.state(CORE) is State.ALLOCATED


def test_a_rejection_of_every_pa_closes_it(world):
    assert wire(world.on_offer().pcs_says(Step.REJECTION)) == []
    assert (world.state(CORE), attention(world)) == (State.DECLINED, [])


def test_back_to_elaboration_brings_new_lights_and_a_new_offer(world):
    sent = world.on_offer(ad_hoc(SUB_PATHS)).pcs_says(Step.OBSERVATION, text="Later.")
    assert {act.recipient for act in only(sent, Step.OBSERVATION)} == {DB, SNCF}
    assert wire(world.send(world.offer(outflow(world), late=10))) == [
        *coordination((13, PATH), (13, PATH), (14, LIGHT), (14, LIGHT)),
        (DETAILS, 16, PATH),
    ]


def test_closure_after_allocation_cancels_where_pcs_leads_and_tells_of_the_rest(either):
    either.in_the_timetable().clock("2028-02-01")
    sent = either.send_all([either.say(Step.CLOSURE, CORE)] * 2)
    cancellations = only(sent, Step.CANCELLATION)
    assert {act.recipient for act in cancellations} == {SNCF}
    assert min(section.days.first for act in cancellations for section in act.sections).isoformat() >= "2028-02-01"
    assert "pathOS" in " ".join(each.text for each in troubles(either.dossier(CORE), either.corridor))
    assert "pathOS" in " ".join(letter.text for letter in either.mail)


def test_a_red_light_elsewhere_holds_the_offer(either):
    either.with_the_ims().all_offer(core=CORE)
    either.send(either.say(Step.RED_LIGHT, CORE, texts=("No locomotive.",)))
    assert not only(either.clock("final_offer"), Step.FINAL_OFFER)
    assert attention(either) == [Attention.RED_LIGHT]
    assert only(either.operate(actions.Release(), CORE), Step.FINAL_OFFER)


@pytest.mark.parametrize("step", [Step.UPDATE, Step.ELABORATION, Step.YELLOW_LIGHT, Step.GREEN_LIGHT])
def test_any_other_coordination_is_a_notice(world, step):
    world.on_offer()
    assert world.send(world.say(step, CORE, texts=("For your information.",))) == []
    assert "For your information." in world.dossier(CORE).history[-1].text
    assert world.state(CORE) is State.FINAL_OFFERED


def test_an_error_from_pcs_about_a_path_needs_attention(world):
    shown = [act for act in world.with_the_ims().all_offer(core=CORE) if act.recipient == PCS and act.path]
    assert world.send(error_about(shown[0], Problem(5281, "Unknown traction mode."))) == []
    assert attention(world) == [Attention.PCS_ERROR]


@pytest.mark.parametrize("type", ["5", "6", "10"])
def test_these_process_types_mark_a_change(type):
    act = Act(step=Step.WITHDRAWAL, sender=PCS, recipient=US, ids=DE_WEEK.ids, path=DE_WEEK.path, process=Process.LATE)
    message = as_message(replace(act, identifier="1", sent_at=CaseWorld().now))
    assert not message.act.modifies
    assert message.edited({"ProcessType": type}).act.modifies
