"""Linked dossiers (3.3), on a real database: each is stored on its own, and finds the others there."""

import zlib
from contextlib import closing
from datetime import timedelta
from importlib import import_module

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from msgspec.structs import replace

from gateway.domain.acts import Process, Relation, Step
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY
from gateway.service.actions import Link
from gateway.store import codec, tables
from tests.domain.stored_world import StoredWorld
from tests.domain.test_allocation import RIVAL, SHORT, standings
from tests.domain.world import (
    BORDEAUX,
    HENDAYE,
    IRUN,
    KOELN,
    MANNHEIM,
    MEDINA,
    RUN,
    VALENTON,
    codes,
    cr,
    days,
    only,
    request,
    stretch,
    text,
)

NORTH, SOUTH, THIRD = "NORTH0000001", "SOUTH0000001", "THIRD0000001"
MARCH, APRIL = days("2028-03-01", "2028-03-20"), days("2028-04-01", "2028-04-20")
# The sample PaP's metres from Mannheim to Hendaye, from Irún to Medina, and from Mannheim to Valenton.
TO_HENDAYE, IN_SPAIN, TO_VALENTON = 1_346_300, 433_100, 548_500
SPANISH = replace(stretch(IRUN, MEDINA).shifted(-DAY), offset=None)


@pytest.fixture
def world():
    with closing(StoredWorld()) as world:
        yield world


def naming(*cores):
    return tuple(Relation(cr(core), "1006") for core in cores)


def north(*names, **changes):
    return request(NORTH, stretch(MANNHEIM, HENDAYE), "2180", MARCH, related=naming(*names), **changes)


def south(*names, applicant="2171", on=None, **changes):
    return request(SOUTH, SPANISH, applicant, on or MARCH.shifted(1), related=naming(*names), **changes)


def k_of(world, *acts):
    for act in acts:
        world.send(act)
    world.clock("alternatives")
    return [
        award and award.contender.priority.pap
        for award in (world.dossier(core).capacity.award for core in (NORTH, SOUTH))
    ]


@pytest.mark.parametrize("south_first", [True, False])
@pytest.mark.parametrize("south_names", [True, False])
def test_dossiers_that_meet_at_a_change_of_gauge_are_checked_and_ranked_as_one(world, south_first, south_names):
    pair = [north(), south(NORTH)] if south_names else [north(SOUTH), south()]
    # Alone, the Spanish dossier would lose to this one.
    world.send(request(RIVAL, stretch(BORDEAUX, MEDINA), "9901", MARCH))
    assert k_of(world, *(reversed(pair) if south_first else pair)) == [(TO_HENDAYE + IN_SPAIN) * 20] * 2
    assert (standings(world, SOUTH), standings(world, RIVAL)) == (["held"] * 2, ["lost"] * 3)
    # Only a dossier that names nothing, and comes first, is forwarded until the link comes.
    assert (Code.FORWARDED in codes(world.sent)) == (south_first and not south_names)
    assert "transshipped" in " ".join(world.gateway.dossiers.explain(SOUTH))


def test_ad_hoc_and_late_dossiers_cross_the_border_together_too(world):
    world.clock("2027-05-03")
    world.send(south(NORTH, process=Process.LATE))
    assert world.state(SOUTH) == "forwarded"
    world.send(north(process=Process.LATE))
    assert standings(world, SOUTH) == ["held"] * 2


def test_a_dossier_in_one_country_is_forwarded_if_the_one_that_it_names_never_comes(world):
    assert codes(world.send(south(NORTH))) == []
    assert (codes(world.clock("2027-03-07")), world.state(SOUTH)) == ([Code.FORWARDED], "forwarded")


def test_a_dossier_in_one_country_loses_its_claim_when_the_other_is_withdrawn(world):
    world.send(north())
    world.send(south(NORTH))
    assert "crosses no border" in text(world.send(replace(north(), step=Step.WITHDRAWAL)))
    assert world.state(SOUTH) == "forwarded"


def test_a_dossier_in_one_country_loses_its_claim_when_the_other_drops_the_link(world):
    world.send(north(SOUTH))
    world.send(south())
    world.clock(timedelta(hours=1))
    world.send(north())
    assert (world.state(SOUTH), world.dossier(NORTH).linking.counted) == ("forwarded", [])


def test_the_migration_finds_the_links_of_stored_requests(world):
    world.send(north(SOUTH))
    as_stored_then = zlib.compress(codec.to_json({"sub_paths": world.dossier(NORTH).request.sub_paths}))
    as_stored_now = codec.encode(world.dossier(NORTH))
    with world.gateway.store.write() as connection:
        connection.execute(tables.records.update().values(body=as_stored_then))
        tables.links.drop(connection)
        with Operations.context(MigrationContext.configure(connection)):
            import_module("gateway.store.migrations.versions.0003_links").upgrade()
        connection.execute(tables.records.update().values(body=as_stored_now))
    world.send(south())
    assert world.state(SOUTH) == "requested"


def test_after_pre_booking_the_staff_see_a_dossier_that_is_left_without_a_border(world):
    k_of(world, north(), south(NORTH))
    world.send(replace(north(), step=Step.WITHDRAWAL))
    assert (standings(world, SOUTH), world.summary(SOUTH).attention) == (["held"] * 2, "link")


def test_one_day_does_not_borrow_the_k_value_of_another_applicants_train(world):
    assert k_of(world, north(), south(NORTH, on=days("2028-03-02"))) == [TO_HENDAYE * 20, None]


@pytest.mark.parametrize(
    ("run", "on", "applicant", "counts"),
    [
        (stretch(KOELN, VALENTON), APRIL, "2180", True),
        (stretch(KOELN, VALENTON), APRIL, "9901", False),
        (stretch(KOELN, VALENTON), MARCH, "2180", False),
        (SHORT, APRIL, "2180", False),
        (replace(stretch(BORDEAUX, MEDINA).shifted(-DAY), offset=None), APRIL, "2180", False),
    ],
    ids=["another origin on other days", "of a stranger", "on the same days", "the same ends", "unrelated"],
)
def test_a_link_counts_only_in_the_cases_of_the_rule_book(world, run, on, applicant, counts):
    world.send(request(NORTH, SHORT, on=MARCH))
    warnings = codes(world.send(request(SOUTH, run, applicant, on, related=naming(NORTH))))
    assert (warnings, world.summary(SOUTH).attention) == (([], "") if counts else ([Code.DOUBTFUL_REQUEST], "link"))
    assert k_of(world)[0] == TO_VALENTON * (40 if counts else 20)


def test_two_trains_of_one_day_do_not_become_one_through_a_third(world):
    world.send(request(THIRD, SHORT, on=MARCH, related=naming(SOUTH)))
    linked = request(SOUTH, stretch(KOELN, VALENTON), on=APRIL, related=naming(NORTH))
    assert k_of(world, request(NORTH, SHORT, on=MARCH), linked) == [TO_VALENTON * 40] * 2
    assert standings(world, THIRD) == ["lost"] * 3


@pytest.mark.parametrize("changes_afterwards", [False, True])
def test_the_staff_confirm_a_split_that_an_im_has_asked_for(world, changes_afterwards):
    world.send(request(NORTH, SHORT, on=MARCH))
    world.send(request(SOUTH, SHORT, on=APRIL, related=naming(NORTH)))
    world.operate(Link(other=NORTH, counts=True, reason="Asked for by DB InfraGO."), SOUTH)
    assert world.summary(SOUTH).attention == ""
    if changes_afterwards:
        world.clock(timedelta(hours=1))
        world.send(request(NORTH, SHORT, on=MARCH.shifted(-1)))
    assert k_of(world) == [TO_VALENTON * (20 if changes_afterwards else 40)] * 2


def test_the_staff_can_undo_any_link_from_either_dossier(world):
    world.send(north())
    world.send(south(NORTH))
    sent = world.operate(Link(other=SOUTH, counts=False, reason="The applicant denies it."), NORTH)
    assert ([act.planned("CR") for act in only(sent, Step.REQUEST)], k_of(world)) == (
        [cr(SOUTH)],
        [TO_HENDAYE * 20, None],
    )


@pytest.mark.parametrize(("names", "words"), [((NORTH,), "two trains"), ((), "Those are: none")])
def test_the_staff_cannot_make_one_request_of_two_whole_trains_or_of_strangers(world, names, words):
    world.send(request(NORTH))
    world.send(request(SOUTH, RUN, related=naming(*names)))
    with pytest.raises(Refusal, match=words):
        world.operate(Link(other=NORTH, counts=True, reason="Asked for."), SOUTH)
