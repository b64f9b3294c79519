import pytest

from gateway.sheets.catalogue_writer import as_file
from tests.sheets.samples import CATALOGUE, one_row, sections

ROWS = [
    CATALOGUE,
    one_row(km="1.2340", arrival="22:00+2", capacity="0"),
    one_row(kind="slot", departure="", arrival="", running_minutes="90", max_stops="0", max_stop_minutes="20 min"),
    one_row(**{"from": "ES33016", "to": "PT49460", "departure": "00:10", "arrival": "23:40"}),
]


@pytest.mark.parametrize("xlsx", [False, True])
@pytest.mark.parametrize("text", ROWS, ids=["sample", "long", "slot", "clock goes back"])
def test_what_is_written_reads_back_the_same(text, xlsx):
    assert sections(as_file(sections(text), xlsx=xlsx)) == sections(text)
