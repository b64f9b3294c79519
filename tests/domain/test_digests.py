"""Databases hold these digests. A change of any value here needs a migration."""

from datetime import datetime

import pytest
from msgspec.structs import replace

from gateway.domain import digests
from gateway.domain.acts import Reference, Relation
from gateway.domain.errors import Problem
from gateway.domain.path import Parameter
from gateway.domain.requests.sub_paths import sub_path_of
from gateway.resources import FIXTURES
from gateway.service.intake.incoming import digest_of
from tests.domain.world import RUN, SAMPLE, cr, days, section

WITH_EVERY_TYPE = replace(
    SAMPLE,
    related=(Relation(cr(), "1006"),),
    sections=(section(0, 3, days("2028-03-01")),),
    parameters=(Parameter("a", "b"),),
    texts=("Köln's",),
    problems=(Problem(7001, "x"),),
    answers=Reference("2003", "3.5", "id", datetime.fromisoformat("2027-03-01T09:00+01:00")),
)


def test_the_stored_digests_have_their_released_values():
    assert digests.fingerprint(SAMPLE) == "e14bbd7b2b8f9b34"
    assert digests.timetable_digest(RUN) == "62ade14b9b079f8f"
    assert digests.hop_digest(*RUN.locations[:2], RUN.origin.train) == "8e7cdc43c4f2"
    assert sub_path_of(SAMPLE)[0].outline == "7665b0cd79a3"
    assert digest_of((FIXTURES / "corridor" / "request.xml").read_bytes()).startswith("b5e0a41c05e6dff7f187bf5b")
    assert digests.fingerprint(WITH_EVERY_TYPE) == "7dd6affb19cbb215"


@pytest.mark.parametrize("kind", digests.NAMED_FIELDS)
def test_a_fingerprint_names_only_fields_that_exist(kind):
    assert set(digests.NAMED_FIELDS[kind][1]) <= set(kind.__struct_fields__)


def test_a_new_field_changes_no_fingerprint(monkeypatch):
    class Later(Parameter, frozen=True):
        unit: str = ""

    monkeypatch.setitem(digests.NAMED_FIELDS, Later, digests.NAMED_FIELDS[Parameter])
    assert digests.fingerprint(replace(WITH_EVERY_TYPE, parameters=(Later("a", "b"),))) == "7dd6affb19cbb215"
