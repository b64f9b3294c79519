from pathlib import Path

import pytest

from tests.fuzz.targets import TARGETS

FINDINGS = sorted(Path(__file__).with_name("findings").glob("*"))


@pytest.mark.parametrize("finding", FINDINGS, ids=lambda file: file.name)
def test_what_once_broke_a_reader_is_now_read_or_refused(finding):
    TARGETS[finding.name.partition("-")[0]](finding.read_bytes())
