"""The versions of TAF TSI that are read, and the schemas that are written."""

from enum import StrEnum

FAMILY = "http://www.era.europa.eu/schemes/TAFTSI/"
VERSIONS = ("3.1", "3.2", "3.3", "3.4", "3.5", "4.0")
NAMESPACES = frozenset(FAMILY + version for version in VERSIONS)


class Dialect(StrEnum):
    """ERA's schema, or the sector's extension of it, in one version. The two share a namespace."""

    SECTOR_3_1 = "sector-3.1"
    SECTOR_3_2 = "sector-3.2"
    SECTOR_3_3 = "sector-3.3"
    SECTOR_3_4 = "sector-3.4"
    SECTOR_3_5 = "sector-3.5"
    ERA_3_4 = "era-3.4"
    ERA_3_5_1 = "era-3.5.1"
    ERA_3_5 = "era-3.5"
    ERA_4_0 = "era-4.0"

    @property
    def namespace(self) -> str:
        return FAMILY + self.partition("-")[2][:3]

    @property
    def release(self) -> str:
        """What goes in MessageTypeVersion."""
        return _RELEASES[self]


_RELEASES = {
    Dialect.SECTOR_3_1: "3.1.0.0",
    Dialect.SECTOR_3_2: "3.2.0.1",
    Dialect.SECTOR_3_3: "3.3.0.0",
    Dialect.SECTOR_3_4: "3.4.1.0",
    Dialect.SECTOR_3_5: "3.5.0.0",
    Dialect.ERA_3_4: "3.4.1.0",
    Dialect.ERA_3_5_1: "3.5.1.0",
    Dialect.ERA_3_5: "3.5.2.0",
    Dialect.ERA_4_0: "4.0.0.0",
}

ALL = frozenset(Dialect)
# 4.0 continues 3.5.1, and lacks the codes that 3.5.2 added.
ERA_FROM_3_5 = frozenset({Dialect.ERA_3_5_1, Dialect.ERA_3_5, Dialect.ERA_4_0})
ERA = ERA_FROM_3_5 | {Dialect.ERA_3_4}
BEFORE_3_2 = frozenset({Dialect.SECTOR_3_1})
BEFORE_3_3 = BEFORE_3_2 | {Dialect.SECTOR_3_2}
BEFORE_3_4 = BEFORE_3_3 | {Dialect.SECTOR_3_3}
BEFORE_3_5 = BEFORE_3_4 | {Dialect.SECTOR_3_4, Dialect.ERA_3_4}
WITHOUT_RFC_PAP = BEFORE_3_4 | ERA
