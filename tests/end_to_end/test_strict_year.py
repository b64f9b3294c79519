"""The demo's year, and every kind of change, between a PCS and a DB InfraGO that refuse what the real ones would."""

from collections import Counter
from datetime import date
from itertools import groupby
from pathlib import Path

import pytest
from msgspec.structs import replace

from gateway.resources import FIXTURES
from gateway.testkit import Behaviour, Bench, Message, Variation
from gateway.testkit.demo.strict import STRICT_DB, STRICT_PCS
from gateway.testkit.partners.variations import narrowed, varied
from gateway.testkit.scenarios import scenario
from gateway.testkit.scenarios.runner import play, steps_of
from gateway.testkit.scenarios.steps import Run
from tests.end_to_end.example import assert_officially_valid
from tests.testkit.sample import REQUEST

DB, KOELN = "0080", "DE15686"
TRIPLE = ("MessageStatus", "TypeOfRequest", "TypeOfInformation")


def by_im(request):
    """One sub-path for each IM."""
    path, acts = request.path, []
    for number, (im, hops) in enumerate(groupby(enumerate(path.locations[:-1]), key=lambda hop: hop[1].im), 1):
        first, *_, last = [n for n, _ in hops] * 2
        # The hop across a configured border belongs to no sub-path.
        last += {path.places[last], path.places[last + 1]} not in ({"FR67700", "ES11600"}, {"ES33016", "PT49460"})
        if first < last:
            own = narrowed(path, Variation(start=path.places[first], end=path.places[last]))
            own = replace(own, locations=(*own.locations[:-1], replace(own.destination, im=im, parameters=())))
            ids = tuple(replace(each, variant=f"{number:02}") if each.type == "PR" else each for each in request.ids)
            acts.append(replace(request, ids=ids, path=own))
    return acts


class StrictBench(Bench):
    """PCS sends each request complete, and in sub-paths."""

    def send(self, what, variation=None, *, sender="", **more):
        if not isinstance(what, Path) or sender:
            return super().send(what, variation, sender=sender, **more)
        request = varied(Message.load(what).act, replace(variation or Variation(), complete=True))
        sent = [message for act in by_im(request) for message in super(StrictBench, self).send(act)]
        if request.process != "annual":
            self.clock("+1h")
        return sent

    def leaves_at(self, day):
        """When the train leaves its origin on that day, if it does."""
        paths = (each for each in self.dossier()["timetable"] if day in each["days"]["dates"])
        return next(
            (each["stops"][0]["departure"]["time"] for each in paths if each["stops"][0]["place"] == KOELN), None
        )

    def triples_to_db(self):
        own = (each for each in self.unclaimed if each.header.recipient == DB and each.kind != "receipt")
        return {"/".join(each.values(name)[0] for name in TRIPLE) for each in own}


@pytest.fixture(scope="module")
def played():
    steps = scenario.read(FIXTURES / "year")
    changes = {**steps.changes, **STRICT_PCS, **STRICT_DB, "partners.0080.changes_via": "both"}
    with StrictBench(steps.settings, changes) as bench:
        play(Run(bench), steps_of(steps))
        yield bench


@pytest.fixture
def year(played):
    """At a booked train from Köln to Valenton, which leaves at 18:50 on Sundays. Nobody may refuse anything."""
    played.current, first = "CR-3178-KOELNPARIS---00-2028", len(played.received)
    played.simulate()
    yield played
    assert not played.refused
    assert not [each for each in played.received[first:] if each.kind == "error"]
    assert not played.api("messages?status=failed")["messages"]
    assert [each["code"] for each in played.api("messages?status=refused")["messages"]] == [7101]
    assert_officially_valid(played.received[first:])


def test_the_year_is_refused_by_nobody(year):
    states = Counter(each["state"] for each in year.api("dossiers")["dossiers"])
    assert states["booked"] >= 15
    assert {"withdrawn", "declined", "rejected", "cancelled"} <= set(states)
    to_db = [each for each in year.received if each.header.recipient == DB]
    assert {each.header.sender for each in to_db if each.kind != "error"} == {"2180", *(f"990{n}" for n in range(1, 6))}
    assert_officially_valid(year.received + year.sent)


def test_modification(year):
    year.send("modification", Variation(days="2028-03-05", late=10))
    assert year.triples_to_db() == {"1/3/4", "1/3/17"}
    assert (year.leaves_at("2028-03-05"), year.leaves_at("2028-03-12")) == ("19:00", "18:50")


def test_modification_that_db_cannot_build(year):
    year.simulate(DB, Behaviour(refuse=True))
    year.send("modification", Variation(days="2028-03-19", late=10))
    assert year.leaves_at("2028-03-19") == "18:50"
    assert not any(each["open"] for each in year.dossier()["changes"])


def test_modification_withdrawn_before_the_offer(year):
    year.simulate(DB, Behaviour(answer="receipts"))
    year.send("modification", Variation(days="2028-03-26", late=10))
    year.send("withdrawal")
    assert year.triples_to_db() == {"3/3/29"}
    assert year.leaves_at("2028-03-26") == "18:50"


def test_alteration_accepted(year):
    year.simulate("pcs", Behaviour(answer="receipts"))
    year.send("alteration_offer", Variation(days="2028-04-02", late=-5), sender=DB)
    year.send("alternative_acceptance")
    assert year.triples_to_db() == {"1/3/18"}
    assert year.leaves_at("2028-04-02") == "18:45"


@pytest.mark.parametrize(("day", "is_lost", "time"), [("2028-04-09", False, "18:50"), ("2028-04-16", True, None)])
def test_alteration_rejected_leaves_db_to_say_whether_the_old_path_stands(year, day, is_lost, time):
    year.simulate(DB, Behaviour(refuse=is_lost))
    year.simulate("pcs", Behaviour(answer="receipts"))
    year.send("alteration_offer", Variation(days=day, late=-5), sender=DB)
    year.send("alternative_rejection")
    assert year.triples_to_db() == {"1/3/26"}
    assert year.leaves_at(day) == time


@pytest.mark.parametrize(("sender", "day"), [("", "2028-05-07"), (DB, "2028-05-14")])
def test_confirmation_of_the_remaining_days_revives_nothing(year, sender, day):
    year.send("cancellation", Variation(days=day), sender=sender)
    assert year.triples_to_db() == (set() if sender else {"1/3/33"})
    assert [each for each in year.sent[-8:] if each.header.sender == DB and each.kind == "booked"]
    assert (year.leaves_at(day), year.leaves_at("2028-05-21")) == (None, "18:50")


def ad_hoc(year, train):
    year.send(
        REQUEST, Variation(train=train, process="ad_hoc", pap="none", end="FR27138", days="2027-11-01..2027-11-05")
    )


def test_days_that_cannot_be_built_leave_the_others(year):
    year.simulate(DB, Behaviour(drop_day=date(2027, 11, 3)))
    ad_hoc(year, "TWODAYS")
    assert year.dossier()["state"] == "booked"
    assert (year.leaves_at("2027-11-02"), year.leaves_at("2027-11-03")) == ("15:30", None)


def test_offer_withdrawn_during_acceptance_stays_in_pcs_and_the_desk_is_told(year):
    year.simulate("pcs", Behaviour(answer="receipts"))
    ad_hoc(year, "LAPSING")
    year.send("offer_withdrawn", sender=DB)
    view = year.dossier()
    assert (view["state"], view["pcs_phase"]) == ("final_offered", "acceptance")
    assert "PCS cannot recall it" in view["attention"][0]["text"]
    year.send("final_offer", sender=DB)
    assert [each["kind"] for each in year.dossier()["attention"]] == ["untold"]
    year.send("acceptance", sender="pcs")
    assert year.dossier()["state"] == "booked"
