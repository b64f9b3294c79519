"""What PCS holds in each of its phases. The strict PCS takes every message, and is asked what it has."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Process, Step
from gateway.domain.days import Days
from gateway.domain.errors import Code, Problem
from gateway.domain.model.pcs import PcsPhase
from gateway.domain.model.states import State
from gateway.domain.path import Parameter, clock
from tests.domain.cases import CORE, DE_WEEK, SUB_PATHS, CaseWorld, ad_hoc
from tests.domain.world import DB, PCS, SNCF, edited, error_about, only

ASKED, EARLIER = (clock(DE_WEEK.path.origin.departure - 60 * minutes) for minutes in (0, 20))


def in_pcs(world):
    [dossier] = world.pcs.system.dossiers.values()
    return dossier


def leaves_in_pcs(world):
    """When the weekday train leaves Köln, by the path that PCS has for it."""
    [act] = (each for each in in_pcs(world).request.paths.values() if each.planned("PR") == DE_WEEK.planned("PR"))
    return clock(act.path.origin.departure)


def feeder(world):
    return world.legs(CORE, DB)[0]


def to_pcs(acts):
    return [each.step for each in acts if each.recipient == PCS]


def under_observation():
    world = CaseWorld().with_the_ims()
    world.all_offer(Step.DRAFT_OFFER, CORE)
    world.clock("draft_offer", plus=timedelta(days=7))
    assert (in_pcs(world).phase.value, leaves_in_pcs(world)) == ("Observations", ASKED)
    return world


@pytest.mark.parametrize("pcs_says_so", [True, False], ids=["when PCS says so", "a day after X-4"])
def test_a_draft_that_changes_during_observations_is_sent_when_post_processing_begins(pcs_says_so):
    world = under_observation()
    assert to_pcs(world.send(world.offer(feeder(world), Step.DRAFT_OFFER, late=-20))) == []
    if pcs_says_so:
        world.pcs_says(Step.ELABORATION)
    else:
        assert to_pcs(world.clock("observations_end", plus=timedelta(hours=47))) == []
        world.clock(timedelta(hours=1))
    assert (in_pcs(world).phase.value, leaves_in_pcs(world)) == ("Post-processing", EARLIER)


def test_a_draft_that_changes_and_changes_back_during_observations_sends_no_path():
    world = under_observation()
    for late in (-20, 0):
        world.clock(timedelta(hours=1))
        world.send(world.offer(feeder(world), Step.DRAFT_OFFER, late=late))
    assert [each for each in world.pcs_says(Step.ELABORATION) if each.path] == []


@pytest.mark.parametrize("pa", ["1", "2"], ids=["under its PA", "under a new PA"])
def test_an_acceptance_counts_for_the_path_that_pcs_held_and_the_newer_one_is_an_alteration(pa):
    world = CaseWorld().on_offer()
    assert to_pcs(world.send(newer := world.offer(feeder(world), late=-20, pa=pa))) == []
    assert "cannot recall" in world.summary(CORE).trouble and "cannot recall" in world.mail[-1].text
    sent = world.accept()
    assert [each for each in only(sent, Step.ACCEPTANCE, DB) if each.planned("PR") == newer.planned("PR")] == []
    [alteration] = only(sent, Step.ALTERATION_OFFER, PCS)
    assert clock(alteration.path.origin.departure) == EARLIER
    [accepted] = only(world.pcs_says(Step.ACCEPTANCE), Step.ACCEPTANCE, DB)
    assert accepted.planned("PA") == newer.planned("PA")


def test_the_newer_offer_is_rejected_with_its_alteration():
    world = CaseWorld().on_offer()
    world.send(newer := world.offer(feeder(world), late=-20, pa="2"))
    world.accept()
    sent = world.pcs_says(Step.REJECTION)
    assert [each.planned("PA") for each in only(sent, Step.REJECTION, DB)] == [newer.planned("PA")]
    assert only(sent, Step.ACCEPTANCE) == []


def test_an_offer_that_is_put_right_during_acceptance_is_simply_accepted():
    world = CaseWorld().on_offer()
    for late in (-20, 0):
        world.clock(timedelta(hours=1))
        world.send(world.offer(feeder(world), late=late))
    assert world.summary(CORE).attention == ""
    assert to_pcs(world.accept()) == []
    assert world.state(CORE) is State.ALLOCATED


def test_a_request_that_lapses_in_elaboration_is_closed_in_pcs():
    world = CaseWorld().with_the_ims(ad_hoc(SUB_PATHS))
    assert to_pcs(world.clock("2029-01-31")) == [Step.CLOSURE]
    assert (world.state(CORE), in_pcs(world).phase.value) == (State.LAPSED, "Closed")


def test_the_dossier_follows_a_final_offer_that_pcs_has_published_by_itself():
    world = CaseWorld()
    world.with_the_ims(ad_hoc(SUB_PATHS)).all_offer(core=CORE)
    assert world.state(CORE) is not State.FINAL_OFFERED
    world.pcs_says(Step.FINAL_PUBLISHED)
    assert world.state(CORE) is State.FINAL_OFFERED
    assert only(world.clock(timedelta(hours=1)), Step.FINAL_OFFER) == []
    world.pcs_says(Step.ACCEPTANCE)
    assert world.state(CORE) is State.ALLOCATED


def test_a_path_that_pcs_has_refused_is_not_held_and_goes_again_after_the_next_act():
    world = CaseWorld().with_the_ims()
    path = next(each for each in world.all_offer(Step.DRAFT_OFFER, CORE) if each.recipient == PCS and each.path)
    assert to_pcs(world.send(error_about(path, Problem(5001, "Try later.")))) == []
    assert path.planned("PA") not in {each.pa for each in world.dossier(CORE).pcs.standing}
    assert "Try later." in world.summary(CORE).trouble
    assert only(world.clock("draft_offer"), Step.DRAFT_OFFER) == []
    again = world.send(world.offer(feeder(world), Step.DRAFT_OFFER))
    assert [each.planned("PR") for each in again if each.path and each.step is Step.UPDATE] == [path.planned("PR")]
    assert (world.dossier(CORE).pcs.phase, world.summary(CORE).trouble) == (PcsPhase.OBSERVATIONS, "")


def test_a_light_names_a_path_of_its_territory():
    world = CaseWorld().with_the_ims()
    sent = world.all_offer(Step.DRAFT_OFFER, CORE)
    paths = {(each.planned("PR"), each.planned("PA")) for each in sent if each.path}
    greens = only(sent, Step.GREEN_LIGHT)
    assert len(greens) == 2 and all((each.planned("PR"), each.planned("PA")) in paths for each in greens)


def test_the_parameters_at_the_top_of_an_ims_offer_stay_at_the_top():
    world, own = CaseWorld().with_the_ims(), Parameter("trassenpreis", "1234")
    world.all_offer(core=CORE, but=DB)
    sent = [act for leg in world.legs(CORE, DB) for act in world.send(world.offer(leg, parameters=(own,)))]
    german = [each for each in sent if each.recipient == PCS and each.path and each.path.origin.im == DB]
    assert german and all(own in each.parameters for each in german)
    assert not any(own in at.parameters for each in sent if each.path for at in each.path.locations)


def test_a_change_with_other_times_in_its_train_information_waits_for_the_other_sub_paths():
    def earlier(act):
        first = act.route.origin
        route = edited(act.route, [0], timings=first.at(None, first.departure - 600).timings)
        path = edited(act.path, [0], timings=route.origin.timings) if act.path.origin.im == DB else act.path
        return replace(act, route=route, path=path)

    def departures():
        return {clock(route.run.origin.departure) for route in world.dossier(CORE).routes}

    world = CaseWorld()
    world.send_all(SUB_PATHS)
    before = departures()
    world.clock(timedelta(hours=1))
    world.send_all(earlier(each) for each in SUB_PATHS if each.path.origin.im == DB)
    assert departures() == before and world.summary(CORE).awaiting == "the rest of the request"
    world.send_all(earlier(each) for each in SUB_PATHS if each.path.origin.im == SNCF)
    assert departures().isdisjoint(before) and world.dossier(CORE).request.pending == []


def test_one_alternative_that_reaches_pcs_as_two_offers_stays_booked_only_where_it_is_accepted():
    world = CaseWorld().in_the_timetable(ad_hoc(SUB_PATHS))
    # The weekend's last leg has Saturdays under one sub-path, and Sundays under another.
    leg = world.legs(CORE, SNCF)[-1]
    first, second, *_ = leg.path.days
    both = Days.of([first, second])
    world.clock(timedelta(hours=1))
    world.send(alternative := world.offer(leg, Step.ALTERATION_OFFER, late=5, on=both, pa="2", modifies=True))
    yes, no = world.composed(Step.ALTERNATIVE_ACCEPTANCE)[0], world.composed(Step.ALTERNATIVE_REJECTION)[1]
    sent = [each for each in world.send_all([yes, no]) if each.recipient == SNCF]
    assert [(each.step, each.planned("PA")) for each in sent] == [
        (Step.ALTERNATIVE_ACCEPTANCE, alternative.planned("PA")),
        (Step.CANCELLATION, alternative.planned("PA")),
    ]
    assert list(sent[1].sections[0].days) == [second]


def test_the_repeat_of_an_offer_is_no_answer_to_a_request_for_adaptation():
    world = CaseWorld().on_offer(ad_hoc(SUB_PATHS))
    [offer] = world.route(CORE).legs[0].offers
    world.pcs_says(Step.OBSERVATION)
    assert to_pcs(world.send(world.offer(feeder(world), sent_at=offer.at))) == []
    assert only(world.send(world.offer(feeder(world), late=-20)), Step.FINAL_OFFER, PCS)


def test_a_request_that_was_placed_again_before_our_red_light_left_is_closed_with_it():
    world = CaseWorld().with_the_ims(acts := ad_hoc(SUB_PATHS[:1] + SUB_PATHS[2:3]))
    written = world.now + timedelta(minutes=30)
    world.clock(timedelta(hours=1))
    assert to_pcs(world.send(world.offer(feeder(world), Step.CANNOT_BUILD))) == [Step.RED_LIGHT]
    assert world.refused(replace(acts[0], process=Process.AD_HOC, sent_at=written)).problems[0].code == Code.WRONG_STATE
