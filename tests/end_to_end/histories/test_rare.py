"""Situations that the short run of histories seldom meets. Each runs with several orders of arrival."""

from datetime import timedelta

import pytest

from tests.end_to_end.histories.network import DB, PCS, SNCF
from tests.end_to_end.histories.script import Script

FEEDER, PAP, FRENCH_PAP, OUTFLOW = [0, 1], [2, 3], [5], [6, 7, 8]


@pytest.fixture(params=range(4), ids="order {}".format)
def script(request):
    return Script(request.param)


def test_a_joint_moves_onto_what_is_left_of_a_cancelled_leg(script):
    script.start("generic")
    script.cancel([1], [3])
    script.move_joint([1, 2])
    script.finish()


def test_the_im_cancels_part_of_a_leg_whose_joint_is_moving(script):
    script.start("generic")
    script.move_joint([1, 2])
    script.arrive(3)
    script.im(DB, "cancel", [1], [2])
    script.finish()


def test_a_cancelled_day_comes_back_with_a_moved_joint(script):
    script.start("generic")
    script.cancel([1], FEEDER + PAP)
    script.move_joint([1])
    script.finish()


def test_the_im_books_a_day_after_confirming_its_cancellation(script):
    script.start("generic")
    script.modify([1, 2], OUTFLOW)
    script.arrive(5)
    script.cancel([1], OUTFLOW)
    script.finish()


def test_a_national_modification_overtakes_the_booking_of_another_pap(script):
    script.start("generic")
    script.take_the_later_pap([1], PAP)
    script.arrive(8)
    script.im(DB, "modify", [1], [3])
    script.finish()


def test_an_alternative_is_booked_across_a_moved_joint(script):
    script.start("generic")
    script.move_joint([1])
    script.arrive(1)
    script.im(DB, "alter", [1, 2], PAP)
    script.finish()


def test_pcs_accepts_days_that_have_left_the_offer(script):
    script.start("rne-pcs")
    script.modify([1, 2], FEEDER)
    script.arrive(4)
    script.modify([2], FEEDER)
    script.finish()


def test_a_moved_joint_is_booked_at_other_times_after_the_change_has_ended(script):
    script.start("rne-pcs")
    script.will(DB, "acceptance", "books other times")
    script.move_joint([1])
    script.arrive(5)
    script.im(DB, "promise_alternative", [1], [3])
    script.finish()


def test_a_stretch_ends_while_a_modification_of_it_is_on_offer(script):
    script.start("rne-pcs")
    script.modify([1, 2], OUTFLOW)
    script.arrive(4)
    script.im(SNCF, "cancel", [1], [8])
    script.finish()


def test_an_alternative_covers_a_cancelled_stretch(script):
    script.start("rne-pcs")
    script.cancel([1], [8])
    script.im(SNCF, "alter", [1, 2], [6])
    script.finish()


def test_an_accepted_further_day_cannot_be_built(script):
    script.start("rne-pcs")
    script.will(SNCF, "acceptance", "cannot build")
    script.add(7)
    script.finish()


def test_a_modification_is_booked_on_a_leg_that_cannot_be_built(script):
    script.start("rne-pcs", "accepted")
    script.will(DB, "acceptance", "cannot build")
    script.modify([1], FEEDER + PAP)
    script.finish()


def test_an_im_cannot_build_its_pap_leg_while_days_of_it_are_cancelled(script):
    script.start("rne-pcs", "accepted")
    script.will(DB, "accepted PaP", "cannot build")
    script.cancel([1], FEEDER + PAP)
    script.finish()


def test_an_older_cancellation_arrives_while_a_modification_is_on_offer(script):
    script.start("db-infrago")
    script.cancel([1], [3])
    late = script.world.inbound.pop()
    script.take_the_later_pap([1, 2], PAP)
    script.arrive(3)
    script.world.inbound.append(late)
    script.finish()


def test_a_cancelled_day_is_asked_for_again_while_an_old_offer_is_booked(script):
    script.start("db-infrago", "accepted")
    script.modify([1], FEEDER)
    script.arrive(5)
    script.cancel([1], FEEDER + PAP)
    script.cancel([1], FRENCH_PAP + OUTFLOW)
    script.add(1)
    script.finish()


def test_dbs_word_that_the_old_path_stands_overtakes_its_path_not_available(script):
    script.start("db-infrago")
    script.will(PCS, "offer", "rejects")
    script.will(DB, "rejected alternative", "restores the old path")
    script.im(DB, "alter", [1], FEEDER)
    late = script.world.inbound.pop(0)
    script.arrive()
    script.world.inbound.append(late)
    script.finish()


def test_db_restores_a_path_whose_alternative_came_too_late(script):
    script.start("db-infrago")
    script.will(DB, "rejected alternative", "restores the old path")
    script.im(DB, "alter", [1], FEEDER)
    late = script.world.inbound.pop()
    script.world.diary.upset(late.days)
    script.finish()
    script.world.inbound.append(late)
    script.finish()


def test_db_books_a_day_on_which_its_offer_came_too_late(script):
    script.start("db-infrago")
    script.modify([1, 2], FEEDER)
    script.arrive(2)
    script.im(DB, "modify", [1], FEEDER)
    script.world.wait(timedelta(hours=1))
    script.finish()


def test_an_alteration_and_a_modification_are_offered_for_one_stretch(script):
    script.start("db-infrago")
    script.modify([1, 2], PAP)
    script.im(DB, "alter", [1], PAP)
    script.finish()


def test_of_two_cancellations_the_pa_tells_which_the_remaining_days_confirm(script):
    script.start("rne-pcs")
    script.modify([1, 2], FRENCH_PAP)
    script.arrive()
    script.will(SNCF, "cancellation", "is silent")
    script.cancel([5], FRENCH_PAP)
    script.arrive()
    script.will(SNCF, "cancellation", "confirms with the remaining days")
    script.cancel([2], FRENCH_PAP)
    script.finish()
