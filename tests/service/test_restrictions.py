"""Restrictions from their message to the applicants' warnings."""

from datetime import date

import pytest
from msgspec.structs import replace

from gateway import safe_xml
from gateway.domain.acts import Step
from gateway.domain.days import Days
from gateway.domain.restrictions.restriction import Cancellation, Direction
from gateway.store import transfer
from gateway.taf import Dialect
from gateway.taf.operations import reader
from gateway.testkit import Bench, Variation
from tests.service import rig
from tests.store.databases import new_url
from tests.works import (
    BORDEAUX,
    CLOSURE,
    CORRIDOR,
    KOELN,
    POITIERS,
    RENEWAL,
    VALENTON,
    between,
    booked,
    local,
    message,
    nights,
    works,
)


def tell(gateway, xml, im="0087"):
    """Returns what the response says."""
    rig.send(gateway, xml, im)
    gateway.operations.catch_up()
    response = rig.journal(gateway, direction="out", partner=im)[-1]
    (result,) = reader.read(safe_xml.parse(gateway.messages.message(response.number).body)).content
    return result


def listed(gateway):
    queries = gateway.operations.restrictions
    return list(queries.views(queries.listed()))


def dates_hit(gateway):
    return [str(day) for view in listed(gateway) for hit in view.dossiers for day in hit.dates]


def warnings(gateway):
    gateway.operations.catch_up()
    return [p.text for act in rig.sent(gateway, partner=rig.PCS) for p in act.problems if p.code == 7401]


@pytest.mark.parametrize(
    ("xml", "days"),
    [
        (CLOSURE, [6, 8]),
        (message(works(), dialect=Dialect.SECTOR_3_1), [6, 8]),
        (message(works(direction=Direction.BACKWARD)), []),
        (message(works(nights("2028-03-01", "2028-03-31", 23, 28.5))), []),
        (message(works(nights("2028-03-01", "2028-03-31", 23, 29.5, "5"))), [3, 10, 17, 24, 31]),
    ],
    ids=["closure", "in 3.1", "other direction", "every night", "Fridays"],
)
def test_the_sample_train_is_hit(gateway, xml, days):
    rig.send(gateway, rig.request())
    assert tell(gateway, xml) == (RENEWAL, "NEW", False, ())
    assert dates_hit(gateway) == [f"2028-03-{day:02}" for day in days]
    assert len(warnings(gateway)) == bool(days)


def test_the_applicant_hears_once_and_again_when_it_changes_or_ends(on_both):
    gateway = on_both
    tell(gateway, CLOSURE)
    rig.send(gateway, rig.request())
    (first,) = warnings(gateway)
    assert "closure between Valenton and Bordeaux-Saint-Jean" in first
    assert "the runs of 2028-03-06, 2028-03-08." in first

    assert tell(gateway, message(works(description="Other words"))).mode == "UPDATE"
    rig.send(gateway, rig.request(2))
    assert len(warnings(gateway)) == 2

    tell(gateway, message(works(between("2028-03-06", "2028-03-12"))))
    assert [text[:8] + text[-11:] for text in warnings(gateway)[2:]] == ["Changed:2028-03-10."] * 2
    assert tell(gateway, message(Cancellation(RENEWAL))).mode == "CANCEL"
    assert ["is cancelled" in text for text in warnings(gateway)[4:]] == [True, True]
    assert listed(gateway) == []
    with gateway.store.read() as connection:
        assert gateway.operations.idle(connection)


def test_hits_follow_a_changed_and_a_withdrawn_request(gateway):
    rig.send(gateway, rig.request())
    tell(gateway, CLOSURE)
    act = rig.act_in(rig.request())
    fewer = act.path.days - Days.of([date(2028, 3, 6)])
    rig.send(gateway, rig.written(act, replaces=True, path=act.path.on(fewer), route=act.route.on(fewer)))
    assert dates_hit(gateway) == ["2028-03-08"]
    assert warnings(gateway)[-1].endswith("the runs of 2028-03-08.")
    rig.send(gateway, rig.written(act, step=Step.WITHDRAWAL))
    assert (dates_hit(gateway), len(warnings(gateway))) == ([], 2)


def test_a_free_pap_that_avoids_the_closure_is_named(gateway):
    rig.send(gateway, rig.request())
    early = works(between("2028-03-06 20:00", "2028-03-06 20:45"), id="TC-0080-EARLY0000000-00-2028", im="0080")
    tell(gateway, message(replace(early, start="DE16746", end="DE19161"), "0080"), "0080")
    assert "PaP RFC04PAP0103 from Mannheim Rbf at 21:00 to Saarbrücken Rbf is free" in warnings(gateway)[0]

    later = replace(early, id="TC-0080-LATER0000000-00-2028", schedule=between("2028-03-06 22:30", "2028-03-06 23:00"))
    tell(gateway, message(replace(later, start="DE16746", end="DE19161"), "0080"), "0080")
    queries = gateway.operations.restrictions
    assert [hit.alternative for hit in queries.hits(queries.get("early0000000"))] == [""]


@pytest.mark.parametrize(
    ("xml", "im", "code"),
    [
        (message(works(), "0071"), "0071", 7402),
        (message(Cancellation(RENEWAL), "0071"), "0071", 7402),
        (message(works(), "3178"), "3178", 7402),
        (message(works(end="ES11200")), "0087", 7402),
        (message(works(id="TC-0071-ELSEWHERE000-00-2028"), "0071"), "0071", 7402),
        (message(works()).replace(b"2028-03-10", b"2028-03-01"), "0087", 7002),
        (message(works()).replace(b"Restriction>90", b"Restriction>7"), "0087", 7001),
        (message(Cancellation("TC-0087-UNKNOWN00000-00-2028")), "0087", 7003),
    ],
    ids=range(8),
)
def test_bad_input_is_refused_and_changes_nothing(gateway, xml, im, code):
    tell(gateway, CLOSURE)
    before, result = listed(gateway), tell(gateway, xml, im)
    assert (result.failed, result.mode, result.problems[0].code) == (True, "IGNORE", code)
    assert listed(gateway) == before
    assert rig.journal(gateway, direction="in")[-1].code == code


def test_one_without_a_readable_identifier_gets_an_error_message(gateway):
    rig.send(gateway, CLOSURE.replace(b"---RENEWAL17", b"short"), "0087")
    assert "Core is 'short'" in rig.sent(gateway)[0].problems[0].text
    assert len(gateway.reports.register(None, "")) == 0


def test_messages_that_cross_leave_the_newest_standing(gateway):
    tell(gateway, message(works(description="new"), at="2027-03-01 08:00"))
    assert tell(gateway, message(works(description="old"), at="2027-03-01 07:00")).mode == "IGNORE"
    assert [view.description for view in listed(gateway)] == ["new"]
    tell(gateway, message(works(cancelled=True)))
    assert tell(gateway, message(works())).problems[0].code == 7103


def test_an_unknown_place_is_kept_and_shown_as_not_placed(gateway):
    result = tell(gateway, message(works(end="FR12345", names=("", "Nulle-Part"))))
    assert (result.mode, result.failed, result.problems[0].code) == ("NEW", False, 7403)
    assert [(view.placed, view.where) for view in listed(gateway)] == [(False, "between Valenton and Nulle-Part")]


def test_a_table_of_lines_places_it_at_the_next_start(open_gateway, tmp_path):
    gateway = open_gateway()
    rig.send(gateway, rig.request())
    tell(gateway, message(works(start=POITIERS, end=POITIERS)))
    assert warnings(gateway) == []
    (tmp_path / "lines.csv").write_text(f"line,location,km\n570,{VALENTON},0\n570,Poitiers,330\n570,{BORDEAUX},565\n")
    lines = gateway.settings.restrictions.model_copy(update={"lines": tmp_path / "lines.csv"})
    assert "closure at Poitiers" in warnings(open_gateway(restrictions=lines))[0]


def test_a_restored_backup_has_them_and_warns_nobody_again(gateway, open_gateway, tmp_path):
    rig.send(gateway, rig.request())
    tell(gateway, CLOSURE)
    transfer.backup(gateway.settings.database, tmp_path / "saved.db")
    transfer.restore(tmp_path / "saved.db", url := new_url("sqlite", tmp_path))
    restored = open_gateway(url)
    assert (listed(restored), warnings(restored)) == (listed(gateway), warnings(gateway))


def test_works_in_the_yearly_timetable_warn_of_no_path_offered_since():
    with Bench() as bench:
        bench.simulate()
        bench.send(CORRIDOR / "request.xml")
        bench.send(message(works(in_timetable=True)))
        bench.expect("warning", to="pcs", code=7401)
        bench.clock("final_offer")
        longer = works(between("2028-03-06", "2028-03-12"), in_timetable=True)
        bench.send(message(replace(longer, id="TC-0087-KNOWNBEFORE0-00-2028"), at="2027-03-02"))
        bench.expect_none("warning")
        bench.send(message(longer, at=bench.now))
        bench.expect("warning", to="pcs", code=7401)


def test_a_disturbance_lists_the_trains_and_tells_those_concerned():
    with Bench() as bench:
        booked(bench).clock(local("2028-03-07 06:00"))
        shown = bench.operator("/disturbances", {"start": "Valenton", "end": BORDEAUX, "description": "Landslide"})
        arrivals = [(train["arrives"], train["day"], train["dossier"]) for train in shown["trains"]]
        assert arrivals == [(f"2028-03-0{n + 1}T05:00:00+01:00", f"2028-03-0{n}", KOELN) for n in (6, 8)]
        for told in ("pcs", "0080", "0071", "0094"):
            assert "2028-03-06, 2028-03-08." in bench.expect("warning", to=told, code=7401).problems[0].text
        bench.expect_none("warning")

        bench.clock(local("2028-03-08 06:00"))
        assert "2028-03-10" in bench.expect("warning", to="pcs", code=7401).problems[0].text
        bench.clock(local("2028-03-08 12:00"))
        bench.expect_none("warning")
        bench.operator(f"/restrictions/{shown['id']}/end")
        assert "no longer affects" in bench.expect("warning", to="0094", code=7401).problems[0].text


def test_pcs_on_its_own_interface_cannot_be_warned_so_the_applicant_is_mailed(open_gateway):
    usual = open_gateway().settings.partners
    gateway = open_gateway(partners=(usual[0].model_copy(update={"interface": "rne-pcs"}), *usual[1:]))
    rig.send(gateway, rig.request())
    tell(gateway, CLOSURE)
    assert warnings(gateway) == []
    assert RENEWAL in gateway.dossiers.find(rig.dossier_id(1)).incidents[0].text
    assert [entry.name for entry in rig.journal(gateway, direction="out")].count("Mail") == 1


def test_hits_follow_a_modification_and_a_cancellation_of_a_booked_path():
    def hit():
        return [day for each in bench.api("restrictions")["restrictions"][0]["dossiers"] for day in each["dates"]]

    # The train reaches Entroncamento at 14:30 two days after its start, which is 15:30 in Paris.
    after_it = between("2028-03-08 15:45", "2028-03-08 18:00")
    late = works(after_it, id="TC-0094-AFTERNOON000-00-2028", im="0094", start="PT49460", end="PT34009")
    with Bench() as bench:
        booked(bench).send(message(late, "0094", bench.now))
        assert hit() == []
        bench.send("modification", Variation(start="PT49460", late=30))
        assert "the runs of 2028-03-06." in bench.expect("warning", to="pcs", code=7401).problems[0].text
        assert hit() == ["2028-03-06"]
        bench.send("cancellation", Variation(start="PT49460"))
        assert "no longer affects" in bench.expect("warning", to="pcs", code=7401).problems[0].text
        assert hit() == []


def test_each_route_of_a_dossier_is_hit_on_its_own_days(gateway):
    act = rig.act_in(rig.request())
    wednesdays = Days.between(act.path.days.first, act.path.days.last, "3")
    for variant, days, seconds in (("01", act.path.days - wednesdays, 0), ("02", wednesdays, 3 * 3600)):
        ids = tuple(replace(each, variant=variant) if each.type in ("RO", "PR") else each for each in act.ids)
        path, route = (each.on(days).shifted(seconds) for each in (act.path, act.route))
        path = replace(path, locations=tuple(replace(at, pap="") for at in path.locations))
        assert rig.send(gateway, rig.written(act, ids=ids, path=path, route=route, related=())).status == "accepted"
    tell(gateway, message(works(nights("2028-03-06", "2028-03-12", 13, 14))))
    assert (len(gateway.dossiers.find(rig.dossier_id(1)).routes), dates_hit(gateway)) == (2, ["2028-03-08"])
