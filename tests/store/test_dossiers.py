import pytest
from msgspec.structs import replace

from gateway.domain.errors import NotFound
from gateway.domain.model.dossier import Address, Capacity
from gateway.domain.model.states import AWAITING_PRE_BOOKING, State
from gateway.domain.model.year import Award, Booking, Contender, Priority
from gateway.domain.summary import summary_of
from gateway.service.gateway import Gateway
from gateway.store import dossiers, ledger, years
from gateway.store.dossiers import Filter
from gateway.store.repository import DossierRepository
from tests.service.rig import at, dossier_id, request, send, settings_for

NOW = at("2027-04-15T12:00+02:00")


@pytest.fixture
def gateway(url):
    with Gateway(settings_for(url)) as opened:
        for n in range(4):
            send(opened, request(n))
        yield opened


@pytest.fixture
def reading(gateway):
    with gateway.store.read() as connection:
        yield connection


def save(gateway, n, dossier=None, **summary):
    with gateway.store.write() as connection:
        repository = DossierRepository(connection)
        changed = replace(repository.find(Address(id=dossier_id(n))).load(), **(dossier or {}))
        repository.save(changed, replace(summary_of(changed, gateway.corridor), **summary))
        repository.flush()


def listed(connection, **wanted):
    return [int(each.id.split("-")[2][-1]) for each in dossiers.page(connection, Filter(**wanted)).dossiers]


def test_pages_go_from_the_newest_to_the_oldest(gateway, reading):
    first = dossiers.page(reading, limit=3)
    second = dossiers.page(reading, before=first.next, limit=3)
    assert [each.id for each in first.dossiers + second.dossiers] == [dossier_id(n) for n in (3, 2, 1, 0)]
    assert second.next is None
    assert second.dossiers == [summary_of(dossiers.get(reading, dossier_id(0)), gateway.corridor)]


def test_filters_and_counts_follow_each_change(gateway, reading):
    save(gateway, 1, attention="border", overdue_at=NOW, applicant="2181")
    save(gateway, 2, {"state": State.WITHDRAWN})
    save(gateway, 3, attention="cannot_build", year=2029)
    assert listed(reading, attention="any") == [3, 1]
    assert listed(reading, attention="border") == listed(reading, applicant="2181") == [1]
    assert listed(reading, overdue_at=NOW) == [1]
    assert listed(reading, overdue_at=at("2027-04-15T11:59+02:00")) == []
    assert listed(reading, state=State.REQUESTED, year=2028) == [1, 0]
    assert listed(reading, year=10**30) == []
    assert dossiers.counts(reading) == dossiers.Counts(
        4, {2028: 3, 2029: 1}, {"annual": 4}, {"requested": 3, "withdrawn": 1}, {"border": 1, "cannot_build": 1}
    )
    assert dossiers.counts(reading, 2029).total == 1


def test_search_ignores_case_and_accents_and_takes_signs_as_text(reading):
    assert listed(reading, text="KOLN entroncamento pap0101") == [3, 2, 1, 0]
    assert listed(reading, text="train0000002") == listed(reading, text=dossier_id(2).lower()) == [2]
    for text in ("%", "_", "' OR 1=1 --", "köln\0", "\\", "köln lisboa"):
        assert listed(reading, text=text) == []
    with pytest.raises(NotFound):
        dossiers.get(reading, "\0")


@pytest.fixture
def grant(gateway, reading):
    """Stores a pre-booking of dossier 0 that was worked out when the fixture was made."""
    year = years.get(reading, 2028)
    basis = {
        "year_was": year,
        "states": AWAITING_PRE_BOOKING,
        "versions": {d.id: version for d, version in dossiers.stream(gateway.store, 2028, AWAITING_PRE_BOOKING)},
        "booked_was": ledger.booked(reading, 2028),
    }
    booking = Booking("section", "holder", dossiers.get(reading, dossier_id(0)).days)
    award = Award(dossier_id(0), Contender("holder", "2180", Priority(0, 1, 1), "lot", NOW), (), (booking,))

    awards = [award, *(replace(award, dossier=dossier_id(n), bookings=()) for n in (1, 2, 3))]

    def store():
        with gateway.store.write() as connection:
            ledger.grant(connection, gateway.corridor, replace(year, pre_booked_at=NOW), awards, NOW, **basis)
        return award

    return store


def test_an_award_is_booked_at_once_and_stays_booked_until_its_dossier_takes_it_up(gateway, reading, grant):
    award, books = grant(), ledger.StoredLedger(reading, DossierRepository(reading))
    assert (books.award(dossier_id(0)), dossiers.next_due(reading)) == (award, NOW)
    # On PostgreSQL, asking for the award has locked the dossier.
    reading.rollback()
    save(gateway, 0)
    assert books.bookings(["section", "other"], "") == list(award.bookings)
    assert books.bookings(["section"], without=dossier_id(0)) == []
    save(gateway, 0, {"capacity": Capacity(award=award), "state": State.WITHDRAWN})
    assert books.bookings(["section"], "") == []


def test_a_late_request_does_not_hold_up_pre_booking(gateway, reading, grant):
    gateway.move_clock(at("2027-04-14T12:00+02:00"))
    assert send(gateway, request(9)).status == "accepted"
    grant()
    assert years.get(reading, 2028).pre_booked_at == NOW


@pytest.mark.parametrize("meanwhile", ["a change", "a new request", "another pre-booking"])
def test_a_pre_booking_is_not_stored_if_its_basis_has_changed(gateway, grant, meanwhile):
    changes = {"a change": lambda: save(gateway, 2), "a new request": lambda: send(gateway, request(9))}
    changes.get(meanwhile, grant)()
    with pytest.raises(ledger.Stale):
        grant()
