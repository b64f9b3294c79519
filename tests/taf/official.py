"""The official schemas, as an oracle. They are not ours to ship, so tests skip without them."""

from functools import cache
from pathlib import Path

import pytest
from lxml import etree

from gateway.taf import Dialect

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "schemas"
FILES = {
    Dialect.SECTOR_3_1: FOLDER / "sector-3.1.0.0" / "taf_cat_complete_sector.xsd",
    Dialect.SECTOR_3_5: FOLDER / "sector-3.5.0.0" / "taf_cat_complete_sector.xsd",
    Dialect.ERA_3_4: FOLDER / "era-3.4.1" / "taf_cat_complete.xsd",
    Dialect.ERA_3_5: FOLDER / "era-3.5.2" / "taf_cat_complete.xsd",
}

needed = pytest.mark.skipif(not FOLDER.is_dir(), reason="the official schemas are not at ../shared/schemas")


@cache
def schema(dialect):
    return etree.XMLSchema(etree.parse(FILES[dialect]))


def assert_valid(xml, dialect):
    schema(dialect).assertValid(etree.fromstring(xml))
