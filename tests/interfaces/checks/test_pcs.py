import pytest

from gateway.interfaces.checks import RULES, violations
from gateway.taf import Dialect
from tests.interfaces.checks import messages as m
from tests.interfaces.checks.messages import edited, parsed, xml
from tests.taf import official

TO_PCS = (">0080</Recipient", ">3178</Recipient")
ON_THE_WAY = "(?=<TrainActivity><TrainActivityType>0040)"

TAKEN = {
    "release": m.coordination(7, identifiers=m.CR + m.TR),
    "path": m.SUB_PATH,
    "path with a related PR": edited(m.SUB_PATH, m.PR + m.PA, m.PA + m.related("PR", 1000)),
    "green": m.GREEN,
    "red": m.RED,
    "yellow with a finding": m.coordination(13, xml(FreeTextField="The trains miss each other.")),
    "offer": m.OFFER,
    "deleted path": m.DELETION,
    "modification that cannot be built": m.coordination(21, request=3),
    "pre-booking result": m.to_pcs("PathDetailsMessage", 2003, (1, 2, 6), m.PATH, identifiers=m.CR + m.TR + m.PR),
    "alteration": m.to_pcs("PathDetailsMessage", 2003, (1, 3, 24), m.PATH),
    "mirrored cancellation": m.to_pcs("PathCanceledMessage", 2001, (1, 3, 33), m.SECTION),
    "result of a study": m.to_pcs("PathDetailsMessage", 2003, (1, 1, 16), m.PATH),
}

REFUSED = [
    ("no-receipt-or-error", 7901, m.RECEIPT, *TO_PCS),
    ("no-receipt-or-error", 7901, m.ERROR, *TO_PCS),
    ("message", 7902, m.REQUEST, *TO_PCS),
    ("recipient", 7903, m.OFFER, ">3178</Recipient", ">2180</Recipient"),
    ("status", 7904, m.SUB_PATH, "Status>1", "Status>2"),
    ("type", 7905, m.OFFER, "Information>9<", "Information>22<"),
    ("type", 7905, m.GREEN, "Information>42<", "Information>4<"),
    ("process", 7906, m.GREEN, "Request>2<", "Request>3<"),
    ("process", 7906, m.OFFER, "(?=<TypeOfInformation>)", xml(ProcessType=2)),
    ("process", 7906, m.GREEN, "Information>42<", "Information>21<"),
    ("change", 7906, TAKEN["alteration"], "(?=<TypeOfInformation>)", xml(ProcessType=0)),
    ("dossier", 7907, m.GREEN, m.CR, ""),
    ("sub-path", 7907, m.GREEN, m.PR, ""),
    ("path", 7907, m.SUB_PATH, m.PA, ""),
    ("path", 7907, m.DELETION, m.PA, ""),
    ("one-path-one-request", 7908, m.SUB_PATH, m.PR, m.PR + m.identifier("PR", variant="02")),
    ("one-path-one-request", 7908, m.OFFER, m.PA, m.PA + m.identifier("PA")),
    ("territory", 7909, m.SUB_PATH, ON_THE_WAY, xml(ResponsibleIM="0087")),
    ("territory", 7909, m.OFFER, ON_THE_WAY, xml(ResponsibleApplicant=2187)),
    ("reason-for-red", 7910, m.RED, "FreeTextField", None),
    ("reason-for-red", 7910, m.RED, "No capacity.", " ", "Information>43<", "Information>15<"),
]


@pytest.mark.parametrize("name", TAKEN)
def test_pcs_takes(name):
    assert violations("rne-pcs", parsed(TAKEN[name])) == []


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: case[0])
def test_one_fault_breaks_one_rule(case):
    assert [(v.rule, v.code) for v in violations("rne-pcs", parsed(*case[2:]))] == [case[:2]]


def test_every_rule_can_fail():
    assert {case[0] for case in REFUSED} == {rule.name for rule in RULES["rne-pcs"]}


@official.needed
def test_the_schema_alone_finds_none_of_these_faults():
    for text in (*TAKEN.values(), *(edited(*case[2:]) for case in REFUSED)):
        official.assert_valid(text, Dialect.SECTOR_3_5)
