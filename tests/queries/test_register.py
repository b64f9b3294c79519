import csv
import io
import json
from datetime import timedelta

import msgspec
import pytest

from gateway.queries import register, reports
from gateway.queries.register import RegisterRow
from gateway.sheets import export
from gateway.store import codec
from tests.domain.stored_world import StoredWorld
from tests.domain.world import DB, request

NAMES = [f"TRAIN{n:07}" for n in (5, 4, 3, 2, 1)]


@pytest.fixture
def rows(gateway, monkeypatch):
    """Dossiers and refusals in turn, across several batches."""
    monkeypatch.setattr(register, "_AT_A_TIME", 3)
    monkeypatch.setattr(reports, "_JSON_AT_A_TIME", 3)
    monkeypatch.setattr(export, "_PIECE", 300)
    world = StoredWorld(gateway)
    for name in NAMES:
        world.refused(request(name), sender=DB)
        world.clock(timedelta(minutes=1))
        world.send(request(name))
        world.clock(timedelta(minutes=1))
    return gateway.reports.register()


def test_it_is_in_order_of_arrival_and_a_page_reads_only_its_own_dossiers(rows, monkeypatch):
    every = list(rows)
    assert [(row.dossier[8:20], row.state) for row in every] == [
        (name, state) for name in NAMES for state in ("refused", "requested")
    ]
    decoded, decode = [], codec.decode
    monkeypatch.setattr(codec, "decode", lambda *stored: decoded.append(stored) or decode(*stored))
    assert (len(rows), rows[2:6], rows[-1], len(decoded)) == (10, every[2:6], every[-1], 3)


def test_the_pieces_make_one_file(rows):
    pieces = list(reports.in_pieces(RegisterRow, rows, reports.Format.CSV))
    read = list(csv.DictReader(io.StringIO(b"".join(pieces).decode("utf-8-sig"), newline="")))
    assert len(pieces) > 2 and [each["received"] for each in read] == [row.received for row in rows]
    for some in (rows, rows[:3], []):
        whole = msgspec.json.encode(list(some))
        assert json.loads(b"".join(reports.json_pieces(some))) == json.loads(whole)
        assert b"".join(reports.json_pieces(some, indent=True)) == msgspec.json.format(whole)
