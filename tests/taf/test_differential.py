"""Our profile, reader and writer against seeded messages made from the official schemas."""

from collections import Counter
from copy import deepcopy
from random import Random

import pytest
from lxml import etree

from gateway import safe_xml, taf
from gateway.domain.errors import Refusal
from gateway.taf import schema, steps
from gateway.taf.report import Report, name_of
from tests.taf import official
from tests.taf.generator import Generator, make_coherent, roots

pytestmark = official.needed
dialects = pytest.mark.parametrize("dialect", official.FILES)

# These belong to one hop, or are written anew in another form. test_writing.py has the rules for them.
NOT_PASSED_ON = {"MessageHeader", "ReceivedOnTime", "RelatedSenderReference", "MessageSenderReference"}
RESTATED = {"DwellTime", "HandoverHarmonized", "PreArrangedPath"}
# These may be said in another way. test_dialects.py has the rules for them.
MAPPED = {"TrafficType", "TimingQualifierCode", "RFCPaP", "DangerLabel", "RelatedPlannedTransportIdentifiers"}


def coherent(dialect, rounds, messages=steps.MESSAGE_TYPES):
    rows = [row for row in steps.TABLE if row.message in roots(dialect) and row.message in messages]
    for seed, row in enumerate(rows * rounds):
        random = Random(f"{dialect} {seed}")
        root = make_coherent(Generator(dialect, random).message(row.message), row, random)
        official.schema(dialect).assertValid(root)
        yield safe_xml.parse(etree.tostring(root, pretty_print=bool(seed % 2)))


def values(element, path=""):
    """Every value with its path, in document order."""
    for child in element:
        name = name_of(child)
        if name not in NOT_PASSED_ON | RESTATED:
            yield from ((f"{path}/{name}/@{etree.QName(key).localname}", v) for key, v in child.items())
            if len(child):
                yield from values(child, f"{path}/{name}")
            elif (child.text or "").strip():
                yield f"{path}/{name}", child.text


def of_lost_id(path, told):
    return path.endswith(("TransportIdentifiers/StartDate", "ReasonOfReference")) and "the identifier" in told


def lost(source, xml):
    return Counter(values(source)) - Counter(values(safe_xml.parse(xml)))


@dialects
def test_the_profile_accepts_whatever_an_official_schema_accepts(dialect):
    for seed, name in enumerate(roots(dialect) * 12):
        root = Generator(dialect, Random(seed)).message(name)
        official.schema(dialect).assertValid(root)
        report = Report(root)
        schema.check_profile(report)
        assert report.errors == [], (seed, name)


@dialects
def test_a_message_that_only_a_schema_would_accept_is_read_or_refused_for_its_content(dialect):
    codes = set()
    for seed, name in enumerate(roots(dialect) * 8):
        try:
            taf.read(Generator(dialect, Random(seed)).message(name), pcs_link=bool(seed % 2))
        except Refusal as refusal:
            codes |= {problem.code for problem in refusal.problems}
    assert codes == {7001, 7002, 7003}


@dialects
def test_what_we_do_not_interpret_reaches_the_im_unchanged_and_in_order(dialect):
    passed_on = set(steps.MESSAGE_TYPES) - {steps.RECEIPT, steps.ERROR, steps.COORDINATION}
    compared = set()
    for source in coherent(dialect, 2, passed_on):
        act = taf.read(source, pcs_link=True).act
        written = taf.write(act, dialect, pcs_link=False)
        if taf.message_name(act, dialect) != name_of(source):
            continue
        decided = ("/MessageStatus", "/TypeOfInformation", "/TypeOfIMHarmonization")
        wanted = [value for value in values(source) if not value[0].endswith(decided)]
        arrived = values(safe_xml.parse(written.xml))
        # `in` consumes the iterator, so this is a test of order too.
        assert [value for value in wanted if value not in arrived][:1] == []
        assert written.losses == ()
        compared |= {path.rpartition("/")[2] for path, _ in wanted}
    assert len(compared) > 85


@dialects
def test_a_message_is_valid_in_every_dialect_and_what_is_lost_is_reported(dialect):
    for source in coherent(dialect, 2):
        act = taf.read(source, pcs_link=True).act
        own = safe_xml.parse(taf.write(act, dialect, pcs_link=False).xml)
        for target in official.FILES:
            written = taf.write(act, target, pcs_link=False)
            official.assert_valid(written.xml, target)
            if taf.message_name(act, target) == name_of(own):
                told = " ".join(written.losses)
                for path, value in lost(own, written.xml):
                    names = set(path.replace("@", "").split("/"))
                    assert names & MAPPED or names & set(told.split()) or value in told or of_lost_id(path, told), path


@dialects
def test_a_mangled_message_gets_a_refusal_or_a_well_formed_translation(dialect):
    random = Random(dialect)
    refused = 0
    for source in coherent(dialect, 1):
        for _ in range(3):
            mangle(random.choice(list(source.iter())[1:]), source, random)
        try:
            act = taf.read(source, pcs_link=True).act
        except Refusal as refusal:
            refused += 1
            assert all(
                p.xpath.startswith(f"/{name_of(source)}") and p.text.endswith((".", "?")) for p in refusal.problems
            )
            assert not any("The message is not valid" in problem.text for problem in refusal.problems)
        else:
            for target in taf.Dialect:
                safe_xml.parse(taf.write(act, target, pcs_link=False).xml)
    assert refused > 20


def mangle(element, root, random):
    parent = element.getparent()
    match random.randrange(7):
        case 0:
            parent.remove(element)
        case 1:
            element.addnext(deepcopy(element))
        case 2:
            parent.insert(0, element)
        case 3:
            element.tag = random.choice([element.tag + "x", "Plain", "{urn:other}Time"])
        case 4:
            element.append(deepcopy(random.choice(list(root.iter())[1:])))
        case 5:
            element.set(random.choice(["note", "TimingQualifierCode"]), "x")
        case _:
            element.text = random.choice(["", " ", "-1", "9" * 5000, "0001-01-01T00:00:00", "12028-01-01", "٣", "NaN"])
