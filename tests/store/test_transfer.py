import threading

import pytest
from sqlalchemy import select

from gateway.domain.errors import GatewayError
from gateway.service.gateway import Gateway
from gateway.store import dossiers, transfer
from gateway.store.tables import metadata
from tests.service.rig import at, journal, request, send, settings_for
from tests.store.databases import new_url, postgres


def fill(url):
    with Gateway(settings_for(url)) as gateway:
        for n in range(3):
            send(gateway, request(n, f"request-{n}"))
        gateway.move_clock(at("2027-04-27T00:00+02:00"), "ann")


def contents(url):
    with Gateway(settings_for(url)) as gateway, gateway.store.read() as connection:
        return {name: set(connection.execute(select(table))) for name, table in metadata.tables.items()}


def assert_carries_on(url):
    with Gateway(settings_for(url)) as gateway:
        before = journal(gateway)
        send(gateway, request(0, "request-0"))
        assert journal(gateway) == before
        assert send(gateway, request(7)).number > before[-1].number


def test_a_backup_restores_to_the_same_database(url, tmp_path):
    fill(url)
    assert str(transfer.backup(url, tmp_path / "saved.db")).startswith("3 dossiers and ")
    assert [file.name for file in tmp_path.glob("*saved*")] == ["saved.db"]
    restored = new_url(url.partition(":")[0], tmp_path, with_tables=False)
    transfer.restore(tmp_path / "saved.db", restored)
    assert contents(restored) == contents(url)
    assert_carries_on(restored)


def test_a_backup_made_while_serving_is_one_moment(url, tmp_path):
    done = threading.Event()
    with Gateway(settings_for(url)) as gateway:
        send(gateway, request(0))
        rush = threading.Thread(target=lambda: [send(gateway, request(n)) for n in range(1, 500) if not done.is_set()])
        rush.start()
        try:
            copied = transfer.backup(url, tmp_path / "saved.db")
        finally:
            done.set()
            rush.join()
        assert len(journal(gateway)) > copied["messages"]
    assert copied["messages"] == 2 * copied["dossiers"] == 2 * copied["records"]
    with Gateway(settings_for(f"sqlite:///{tmp_path}/saved.db")) as saved, saved.store.read() as connection:
        assert dossiers.counts(connection).total == copied["dossiers"]


def test_a_gateway_moves_from_sqlite_to_postgresql(tmp_path):
    old, new = new_url("sqlite", tmp_path), postgres().new_database()
    fill(old)
    transfer.copy(old, new)
    assert contents(new) == contents(old)
    assert_carries_on(new)


def test_nothing_is_ever_overwritten(tmp_path):
    url, saved = new_url("sqlite", tmp_path), tmp_path / "saved.db"
    fill(url)
    transfer.backup(url, saved)
    before = contents(url)
    with pytest.raises(GatewayError, match="exists already"):
        transfer.backup(url, saved)
    with pytest.raises(GatewayError, match="in use already"):
        transfer.restore(saved, url)
    with pytest.raises(GatewayError, match="in use already"):
        transfer.copy(url, url)
    assert contents(url) == before


@pytest.mark.parametrize("damage", ["missing", "empty", "text", "cut short"])
def test_what_is_no_whole_backup_is_refused(tmp_path, damage):
    url, saved = new_url("sqlite", tmp_path), tmp_path / "saved.db"
    if damage == "cut short":
        fill(url)
        transfer.backup(url, saved)
        saved.write_bytes(saved.read_bytes()[:-9000])
    elif damage != "missing":
        saved.write_text("" if damage == "empty" else "no database " * 500)
    with pytest.raises(GatewayError, match=r"saved\.db"):
        transfer.restore(saved, f"sqlite:///{tmp_path}/new.db")
    assert not (tmp_path / "new.db").exists()


def test_a_backup_of_a_missing_database_makes_neither(tmp_path):
    with pytest.raises(GatewayError, match="No such file"):
        transfer.backup(f"sqlite:///{tmp_path}/typo.db", tmp_path / "saved.db")
    assert list(tmp_path.iterdir()) == []
