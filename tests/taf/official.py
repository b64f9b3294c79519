"""The official schemas, as an oracle. They are not ours to ship, so tests skip without them."""

import atexit
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from lxml import etree

from gateway.taf import Dialect

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "schemas"
_SCRATCH = TemporaryDirectory()
atexit.register(_SCRATCH.cleanup)
# ERA 3.5.1 with the namespace replaced stands in for 4.0.
_STAND_IN = Path(_SCRATCH.name)
for _file in (FOLDER / "era-3.5.1").glob("*.xsd"):
    (_STAND_IN / _file.name).write_bytes(_file.read_bytes().replace(b"TAFTSI/3.5", b"TAFTSI/4.0"))

FILES = {
    Dialect.SECTOR_3_1: FOLDER / "sector-3.1.0.0" / "taf_cat_complete_sector.xsd",
    Dialect.SECTOR_3_5: FOLDER / "sector-3.5.0.0" / "taf_cat_complete_sector.xsd",
    Dialect.ERA_3_4: FOLDER / "era-3.4.1" / "taf_cat_complete.xsd",
    Dialect.ERA_3_5_1: FOLDER / "era-3.5.1" / "taf_cat_complete.xsd",
    Dialect.ERA_3_5: FOLDER / "era-3.5.2" / "taf_cat_complete.xsd",
    Dialect.ERA_4_0: _STAND_IN / "taf_cat_complete.xsd",
}

needed = pytest.mark.skipif(not FOLDER.is_dir(), reason="the official schemas are not at ../shared/schemas")


@cache
def schema(dialect):
    return etree.XMLSchema(etree.parse(FILES[dialect]))


def assert_valid(xml, dialect):
    schema(dialect).assertValid(etree.fromstring(xml))
