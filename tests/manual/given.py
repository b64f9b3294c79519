"""What the manual's examples take for granted: files, dossiers and a running gateway."""

import shutil
import sqlite3
import tomllib
from contextlib import closing
from functools import cache
from pathlib import Path

import tomli_w
from msgspec.structs import replace

from gateway.config import load
from gateway.domain.acts import Relation
from gateway.testkit import Bench, Variation
from gateway.testkit.partners.variations import varied
from gateway.web import server
from tests.cli.test_validate_interface import WITHOUT_PHONE
from tests.testkit.sample import REQUEST, request

_TIED = ("ONE", "TWO", "THREE")


def database_of(bench):
    with closing(sqlite3.connect(bench.settings.database_file)) as live, closing(sqlite3.connect(":memory:")) as copy:
        live.backup(copy)
        return copy.serialize()


@cache
def _booked():
    with Bench() as bench:
        bench.simulate()
        bench.send(REQUEST)
        bench.clock("alternatives")
        bench.clock("final_offer")
        offer = next(each for each in bench.sent if each.kind == "final_offer")
        return database_of(bench), offer.pretty


@cache
def _tied():
    with Bench() as bench:
        for train in _TIED:
            bench.send(REQUEST, Variation(train=train, start="DE16746", end="FR27138"))
        bench.clock("request_deadline+4d")
        return database_of(bench)


def booked_dossier(reader):
    Path("gateway.db").write_bytes(_booked()[0])
    reader.words["ID"] = "KOELNENTRON1"


def tied_dossiers(reader):
    Path("gateway.db").write_bytes(_tied())


def linked_dossiers(reader):
    with Bench() as bench:
        first = bench.send(REQUEST, Variation(train="ONE", end="FR27138"))[0].act
        second = varied(request().act, Variation(train="TWO", start="FR27138"))
        bench.send(replace(second, related=(Relation(first.dossier_identifier, "1000"),)))
        Path("gateway.db").write_bytes(database_of(bench))
    reader.words |= {"--other ID": f"--other {first.dossier_identifier}", "ID": "TWO"}


def long_train(reader):
    with Bench() as bench:
        bench.send(REQUEST, Variation(length=520))
        Path("gateway.db").write_bytes(database_of(bench))
    reader.words["ID"] = "KOELNENTRON1"


def interrupted_pap(reader):
    with Bench() as bench:
        bench.simulate()
        bench.send(REQUEST, elements={"PathInformation/PlannedJourneyLocation[6]/RFCPaP": ""})
        bench.clock("alternatives")
        no_database(reader)
        Path("gateway.db").write_bytes(database_of(bench))
    reader.words["ID"] = "KOELNENTRON1"


def partners(reader):
    """`doctor` fails unless they answer its heartbeats."""
    newest = max(reader.folder.rglob("gateway.toml"), key=lambda file: len(file.parts))
    assert reader.run(f"pcs-gateway simulate --config {newest.relative_to(reader.folder)} &")[0] == 0


def empty_database(reader):
    with Bench() as bench:
        Path("gateway.db").write_bytes(database_of(bench))


def no_database(reader):
    for file in reader.folder.glob("gateway.db*"):
        file.unlink()


def offer(reader):
    Path("offer.xml").write_bytes(_booked()[1])


def serving(reader):
    reader.enter_context(server.running(load(Path("gateway.toml"))))


def certificates(reader):
    """Under each name that a page gives them."""
    assert reader.run("pcs-gateway certificates made")[0] == 0
    names = {"tester": "3178", "gateway": "gateway", "ca": "ca", "partners-ca": "ca", "revoked": "revoked"}
    for name, made in names.items():
        for file in Path("made").glob(f"{made}.*"):
            shutil.copy(file, name + file.suffix)


def serving_tls(reader):
    certificates(reader)
    table = tomllib.loads(Path("gateway.toml").read_text("utf-8"))
    table["tls"] = {"certificate": "gateway.pem", "key": "gateway.key", "ca": "ca.pem"}
    table |= {"listen": reader.on_free_ports("127.0.0.1:8443"), "database": "sqlite:///secure.db"}
    Path("secure.toml").write_text(tomli_w.dumps(table), "utf-8")
    reader.enter_context(server.running(load(Path("secure.toml"))))


def request_with_two_faults(reader):
    text = Path("request.xml").read_text("utf-8")
    Path("request.xml").write_text(text.replace(">2006<", ">2003<").replace(">1080<", ">heavy<"), "utf-8")


def request_without_phone(reader):
    Path("request.xml").write_text(WITHOUT_PHONE, "utf-8")


# Before the first command of a block that matches, with the output that is shown for it. The order counts.
GIVEN = {
    r" dossiers link ": linked_dossiers,
    r" dossiers exception ": long_train,
    r" allocate-set-aside ": interrupted_pap,
    r" catalogue search ": empty_database,
    r" doctor ": partners,
    r" record |KOELNENTRON1 .*-o | catalogue export ": booked_dossier,
    r"offer\.xml": offer,
    r"http://127\.0\.0\.1:8080": serving,
    r"tester\.pem": serving_tls,
    r"TrainWeight is 'heavy'": request_with_two_faults,
    r"PhoneNumber is missing": request_without_phone,
}
