"""Every released format must open whole, and go on working."""

import json
import lzma
from contextlib import closing

import pytest
from sqlalchemy import select

from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Award, Year
from gateway.service.gateway import Gateway
from gateway.store import codec, dossiers, schema, tables, transfer
from tests.service.rig import Peer, at, journal, settings_for, until
from tests.store.databases import new_url
from tests.store.release import RELEASED, inventory


@pytest.fixture(params=[each for each in schema.REVISIONS if (RELEASED / f"{each}.json").exists()])
def released(request, tmp_path):
    file = tmp_path / "released.db"
    file.write_bytes(lzma.decompress((RELEASED / f"{request.param}.db.xz").read_bytes()))
    return file, json.loads((RELEASED / f"{request.param}.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("how", ["opened in place", "restored into postgresql"])
def test_a_released_database_opens_whole_and_goes_on(released, how, tmp_path):
    file, expected = released
    url = f"sqlite:///{file}"
    if how != "opened in place":
        transfer.restore(file, url := new_url("postgresql", tmp_path))
    with closing(Peer()) as peer, Gateway(settings_for(url, peer.url)) as gateway:
        assert inventory(gateway) == expected
        gateway.start()
        assert gateway.message_actions.resend_dead("ann")
        gateway.move_clock(at("2027-10-01T00:00+02:00"))
        until(gateway.idle)
        assert not journal(gateway, status="dead")
        with gateway.store.read() as connection:
            assert dossiers.faults(connection) == []
            assert dossiers.counts(connection).by_state["lapsed"] == 1


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*path, key))
    else:
        yield path, value


def test_no_stored_field_is_dropped_in_silence(released):
    """The decoder skips a field that it does not know. One that is renamed or removed needs a migration."""
    kinds = {tables.records: Dossier, tables.awards: Award, tables.years: Year}
    with Gateway(settings_for(f"sqlite:///{released[0]}")) as gateway, gateway.store.read() as connection:
        for table, kind in kinds.items():
            bodies = connection.scalars(select(table.c.body)).all()
            assert bodies
            for body in bodies:
                stored, again = codec.unpack(body), codec.to_json(codec.decode(kind, body))
                # A migration may write out a default, which the encoder leaves out.
                stated = {(path, value) for path, value in leaves(json.loads(stored)) if value}
                assert stated <= set(leaves(json.loads(again)))
