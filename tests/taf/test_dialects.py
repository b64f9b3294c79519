"""What an older version cannot hold is mapped or reported."""

import re

import pytest
from msgspec.structs import replace

from gateway import taf
from gateway.domain.acts import Identifier, Relation, Step
from gateway.domain.path import Timing
from gateway.taf import Dialect
from tests.taf.sample import REQUEST, TEXT, act_of, changed, reading, with_stop

OLDEST = Dialect.SECTOR_3_1


def through(act, dialect):
    written = taf.write(act, dialect, pcs_link=False)
    return reading(written.xml).act, written.losses


def with_train_data(before, xml):
    return reading(
        changed(
            f"<t:{before}>",
            xml.replace("</", "\0").replace("<", "<t:").replace("\0", "</t:") + f"<t:{before}>",
        )
    ).act


@pytest.mark.parametrize("dialect", Dialect)
def test_the_sample_loses_nothing_and_names_its_pap_in_every_dialect(dialect):
    act, losses = through(REQUEST, dialect)
    assert losses == ()
    if dialect in (Dialect.SECTOR_3_4, Dialect.SECTOR_3_5):
        assert act.path == REQUEST.path
    else:
        assert act.related == (Relation(Identifier("PA", "3178", "RFC04PAP0101", "00", 2028), "1010"),)


def test_a_short_pap_name_goes_into_the_older_element():
    assert through(with_stop(0, pap="PAP1"), Dialect.ERA_3_5)[0].path.origin.pap == "PAP1"


def test_a_pap_name_that_fits_nowhere_becomes_text_and_is_reported():
    act, (loss,) = through(with_stop(0, pap="rfc4/pap/0101"), Dialect.ERA_3_5)
    assert "rfc4/pap/0101" in loss
    assert act.path.origin.carried == ("<FreeTextField>PaP rfc4/pap/0101</FreeTextField>",)


def test_a_run_through_becomes_an_arrival_and_a_departure():
    time = REQUEST.path.locations[2].arrival
    act, losses = through(with_stop(2, timings=(Timing("ART", time),)), OLDEST)
    assert (act.path.locations[2].timings, losses) == ((Timing("ALA", time), Timing("ALD", time)), ())


def test_a_run_through_gives_way_to_a_stated_arrival():
    time = REQUEST.path.locations[2].arrival
    act, losses = through(with_stop(2, timings=(Timing("ALA", time - 60), Timing("ART", time))), OLDEST)
    assert (act.path.locations[2].timings, losses) == ((Timing("ALA", time - 60), Timing("ALD", time)), ())


@pytest.mark.parametrize(
    ("label", "labels", "lost"),
    [("2.3+8", ["2.3", "8"], False), ("1 (+13)", ["1"], True), ("9A", ["9"], True)],
)
def test_a_combined_danger_label_is_taken_apart(label, labels, lost):
    act, losses = through(with_train_data("RID_Class", f"<DangerLabel>{label}</DangerLabel>"), OLDEST)
    assert "".join(f"<DangerLabel>{each}</DangerLabel>" for each in labels) in act.path.origin.train.carried
    assert [label in loss for loss in losses] == [True] * lost


def test_a_traffic_type_is_the_same_in_both_shapes():
    old = with_train_data("PlannedTrainTechnicalData", "<TrafficType>01</TrafficType>")
    assert "<TrafficType><TrafficTypeCode>01<" in old.path.origin.train.carried
    assert b"<TrafficType>01<" in taf.write(old, OLDEST, pcs_link=False).xml


def test_an_element_that_a_version_lacks_is_reported_with_its_value():
    act = reading(changed("</t:TrainMaxSpeed>", "</t:TrainMaxSpeed><t:BogieWagonsOnly>true</t:BogieWagonsOnly>")).act
    assert through(act, Dialect.SECTOR_3_2)[1] == ()
    assert through(act, OLDEST)[1] == (
        "In this PathRequestMessage of sector-3.1, BogieWagonsOnly 'true' was left out.",
    )


def test_without_a_reason_3_1_names_the_requests_identifiers_as_planned_and_reports_others():
    own, other = (Identifier("PA", "0080", core * 12, "00", 2028) for core in "AB")
    related = tuple(map(Relation, (*REQUEST.ids, other)))
    act, (loss,) = through(act_of(Step.DRAFT_OFFER, ids=(own,), related=related), OLDEST)
    assert act.ids == (own, *REQUEST.ids)
    assert str(other) in loss


def test_a_reason_that_a_version_lacks_is_reported():
    act = replace(REQUEST, related=(Relation(REQUEST.ids[0], "1016"),))
    again, (loss,) = through(act, Dialect.ERA_3_5)
    assert again.related[0] == Relation(REQUEST.ids[0])
    assert "1016" in loss


def test_an_update_without_a_path_is_a_warning_in_eras_schema():
    act, (loss,) = through(act_of(Step.UPDATE, texts=("The dossier has moved.",)), Dialect.ERA_3_5)
    assert [(problem.text, problem.warning) for problem in act.problems] == [("The dossier has moved.", True)]
    assert "no PathCoordinationMessage" in loss


@pytest.mark.parametrize(
    ("dialect", "version", "is_kept"),
    [(Dialect.ERA_3_5, "3.5", True), (Dialect.ERA_3_5_1, "3.5", False), (Dialect.ERA_4_0, "4.0", False)],
)
def test_a_code_that_3_5_2_added_is_in_neither_3_5_1_nor_4_0(dialect, version, is_kept):
    act = reading(re.sub("<t:RID_Class>[^<]*", "<t:RID_Class>2", TEXT)).act
    written = taf.write(act, dialect, pcs_link=False)
    assert f'"http://www.era.europa.eu/schemes/TAFTSI/{version}"'.encode() in written.xml
    assert (b"<RID_Class>2<" in written.xml, bool(written.losses)) == (is_kept, not is_kept)
