from itertools import product

import pytest

from gateway.interfaces.checks import RULES, violations
from gateway.interfaces.checks.node import Node
from gateway.taf import Dialect
from tests.interfaces.checks import messages as m
from tests.interfaces.checks.messages import REQUEST, activity, days, edited, parameters, parsed, timing, xml
from tests.taf import official

# Places to put something, as patterns that match no text.
OF_MESSAGE = "(?=</PathRequestMessage>)"
AT_ORIGIN = "(?<=44201</OperationalTrainNumber>)"
ON_THE_WAY = "(?=<JourneyLocationTypeCode>02)"
BEFORE_ACTIVITY = "(?=<TrainActivity><TrainActivityType>0040)"
AMONG_IDENTIFIERS = "(?=</Identifiers>)"
FIRST_ACTIVITY = "(?=<OperationalTrainNumber>)"
PATH_DAYS = r"(?<=</PlannedJourneyLocation>\n)<PlannedCalendar>[^\n]*?</PlannedCalendar>(?=</PathInformation>)"


def path_days(*period, shift=0):
    return PATH_DAYS, xml(PlannedCalendar=days(*period) + xml(OffsetToReference=shift))


def reference_days(*period):
    return "(?<=</Identifiers>)", xml(ReferenceTrainIDSubCalendar=days(*period))


TAKEN = {
    "request": REQUEST,
    "PaP leg": m.request((1, 2, 4), identifiers=m.related("PA", 1010)),
    "withdrawal": m.request((3, 2, 29)),
    "modification": m.MODIFICATION,
    "study": m.STUDY,
    "framework": m.FRAMEWORK,
    "works": m.WORKS,
    "acceptance": m.ACCEPTANCE,
    "objection": m.OBJECTION,
    "cancellation": m.CANCELLATION,
    "receipt": m.RECEIPT,
    "error": m.ERROR,
    "question": m.QUESTION,
    "interval service": m.INTERVAL,
    "link report": m.LINK,
    "domestic train without a number": edited(REQUEST, "OperationalTrainNumber", None).replace(">FR<", ">DE<"),
    "what DB ignores": edited(REQUEST, OF_MESSAGE, parameters(trassenpreis="1"), FIRST_ACTIVITY, activity("0034")),
    "last day of the timetable": edited(REQUEST, *path_days("1", "2028-12-09", "2028-12-09")),
    "first day of the timetable": edited(REQUEST, *path_days("1", "2027-12-12", "2027-12-12")),
    "a day after the reference": edited(REQUEST, *reference_days(), *path_days("0101010", shift=1)),
    "clock goes back at a border": edited(REQUEST, timing("LLA", "02:30:00", 1), timing("LLA", "23:00:00")),
    "last departure on day 2": edited(REQUEST, "(?=<DwellTime>15)", timing("ELD", "00:10:00", 2)),
}

# The rule, DB's code, the last step of the XPath, a message that DB takes, and the edits that spoil it.
REFUSED = [
    ("message", 6064, "PathCoordinationMessage", m.GREEN, ">3178</Recipient", ">0080</Recipient"),
    ("triple", 6064, "TypeOfInformation", REQUEST, "Information>4<", "Information>6<"),
    ("triple", 6064, "TypeOfInformation", m.CANCELLATION, "TypeOfRequest", None),
    ("triple", 6064, "TypeOfInformation", m.WORKS, "Information>28<", "Information>4<"),
    ("error-status", 6064, "MessageStatus", m.ERROR, "Status>1<", "Status>2<"),
    ("product", 6068, "NetworkSpecificParameter", REQUEST, ">TRA<", ">XYZ<"),
    ("product", 6068, "NetworkSpecificParameter", m.STUDY, ">FPS<", ">TRA<"),
    ("works", 6001, "PathRequestMessage", m.WORKS, ">BAU<", ">TRA<"),
    ("message-type", 6087, "MessageType", REQUEST, ">2006<", ">2003<"),
    ("version", 6087, "MessageTypeVersion", REQUEST, ">3.5.0.0<", ">3.4.1.0<"),
    ("prefix", 6087, "Timing", REQUEST, "t:Timing", "Timing"),
    ("recipient", 6087, "Recipient", m.RECEIPT, ">0080<", ">0087<"),
    ("uuid", 6097, "MessageIdentifier", REQUEST, "0f8e2a9c-", "0f8e2a9c"),
    ("contact", 6001, "AdministrativeContactInformation", m.ERROR, "PhoneNumber", None),
    ("contact", 6001, "eMail", REQUEST, "@example.org", "@example"),
    ("whole-answer", 6087, "AffectedSection", m.ACCEPTANCE, "(?<=</TypeOfInformation>)", m.SECTION),
    ("whole-answer", 6087, "AffectedSection", m.RECEIPT, "(?=<RelatedReference>)", m.SECTION),
    ("revised-request", 6087, "RevisedRequest", m.OBJECTION, "(?=<FreeTextField>)", xml(RevisedRequest="true")),
    ("reason-for-revision", 6001, "PathDetailsRefusedMessage", m.OBJECTION, "FreeTextField", None),
    ("one-section", 6087, "AffectedSection", m.CANCELLATION, "(?=<AffectedSection>)", m.SECTION),
    ("request-identifiers", 6001, "Identifiers", REQUEST, m.RO, ""),
    ("path-identifier", 6001, "Identifiers", m.MODIFICATION, m.PA, ""),
    ("path-identifier", 6001, "Identifiers", m.CANCELLATION, m.PA, ""),
    ("path-of-db", 6001, "Company", m.ACCEPTANCE, "Company>0080", "Company>3768"),
    ("study-case", 6001, "Identifiers", m.STUDY, m.CR, ""),
    ("error-identifiers", 6001, "ErrorMessage", m.ERROR, m.PA, ""),
    ("identifier-once", 6001, "PlannedTransportIdentifiers", REQUEST, AMONG_IDENTIFIERS, m.RO),
    ("variant", 6001, "Variant", REQUEST, "Variant>00", "Variant>01"),
    ("variant", 6001, "Variant", REQUEST, m.PR, m.identifier("PR", variant="00")),
    ("start-date", 6001, "StartDate", REQUEST, "(?<=</TimetableYear>)", xml(StartDate="2028-01-03")),
    ("one-company", 6079, "Company", REQUEST, m.PR, m.identifier("PR", "3768")),
    ("one-company", 6079, "ResponsibleApplicant", REQUEST, "Applicant>2180", "Applicant>2187"),
    ("reason", 6001, "ReasonOfReference", REQUEST, AMONG_IDENTIFIERS, m.related("PA", 1013)),
    ("reason", 6001, "ReasonOfReference", REQUEST, AMONG_IDENTIFIERS, m.related("PA", "DE05")),
    ("reason", 6001, "ReasonOfReference", m.MODIFICATION, AMONG_IDENTIFIERS, m.related("PA", 1010)),
    ("train-number", 6001, "PlannedJourneyLocation", REQUEST, "OperationalTrainNumber", None),
    ("cancelled-train-number", 6001, "AffectedSection", m.CANCELLATION, "OperationalTrainNumberIdentifier", None),
    ("train-number-form", 6001, "OperationalTrainNumber", m.CANCELLATION, "44201", "X4420"),
    ("one-train-number", 6001, "OperationalTrainNumber", REQUEST, ON_THE_WAY, xml(OperationalTrainNumber=44203)),
    ("mandatory-parameters", 6001, "PathRequestMessage", REQUEST, parameters(kzLaermschutz=1), ""),
    ("parameter-name", 6001, "Name", REQUEST, AT_ORIGIN, parameters(customerNumber=1)),
    ("parameter-name", 6001, "Name", REQUEST, OF_MESSAGE, parameters(zugKzAk="AK")),
    ("parameter-name", 6001, "Name", m.CANCELLATION, "(?=</AffectedSection>)", parameters(marktProdukt="TRA")),
    ("parameter-value", 6001, "Value", REQUEST, ">SGV<", ">freight<"),
    ("parameter-value", 6001, "Value", REQUEST, ">12345<", ">123456<"),
    ("parameter-value", 6001, "Value", REQUEST, AT_ORIGIN, parameters(etcsZugartGueltigBis="Güterzug,1")),
    ("parameter-count", 6001, "NetworkSpecificParameter", REQUEST, OF_MESSAGE, parameters(rabattNr=1) * 6),
    ("parameter-context", 6001, "NetworkSpecificParameter", REQUEST, OF_MESSAGE, parameters(flexibilitaet="ZF 30")),
    ("parameter-context", 6001, "NetworkSpecificParameter", m.STUDY, AT_ORIGIN, parameters(gleisNummer=3)),
    ("parameter-group", 6001, "PlannedJourneyLocation", REQUEST, AT_ORIGIN, parameters(traktionDampf="R")),
    ("parameter-group", 6001, "PlannedJourneyLocation", REQUEST, AT_ORIGIN, parameters(azchTrainWeight=900)),
    ("stop-text", 6001, "NetworkSpecificParameter", REQUEST, AT_ORIGIN, parameters(haltabwText="Post")),
    ("time-frame", 6071, "NetworkSpecificParameter", REQUEST, OF_MESSAGE, parameters(zeitrahmen=30)),
    ("time-frame", 6071, "NetworkSpecificParameter", m.FRAMEWORK, "Value>30<", "Value>29<"),
    ("time-frame", 6071, "PathRequestMessage", m.FRAMEWORK, parameters(zeitrahmen=30), ""),
    (
        "first-class",
        6073,
        "PlannedJourneyLocation",
        REQUEST,
        parameters(zggHauptnummer=44, zggUnternummer=1, zggKurzbez="KT"),
        "",
    ),
    ("whole-class", 6072, "PlannedJourneyLocation", REQUEST, ON_THE_WAY, parameters(zggHauptnummer=45)),
    ("ends", 6074, "TrainInformation", REQUEST, "TypeCode>03", "TypeCode>02"),
    ("location-type", 6099, "JourneyLocationTypeCode", REQUEST, "TypeCode>02", "TypeCode>03"),
    ("location-type", 6099, "JourneyLocationTypeCode", REQUEST, "TypeCode>02", "TypeCode>08"),
    ("same-location-type", 6099, "JourneyLocationTypeCode", REQUEST, "TypeCode>04", "TypeCode>09"),
    ("applicant", 6077, "ResponsibleApplicant", REQUEST, BEFORE_ACTIVITY, xml(ResponsibleApplicant=2180)),
    ("applicant", 6077, "PlannedJourneyLocation", REQUEST, parameters(kundennummerBestellendesEvu=12345), ""),
    (
        "first-undertaking",
        6076,
        "PlannedJourneyLocation",
        REQUEST,
        "ResponsibleRU",
        None,
        parameters(kundennummerDurchfuehrendesEvu=12345),
        "",
    ),
    ("undertaking-with-number", 6075, "PlannedJourneyLocation", REQUEST, BEFORE_ACTIVITY, xml(ResponsibleRU=2187)),
    ("planned-place", 6001, "PlannedJourneyLocation", REQUEST, "16746", "99999"),
    ("some-time", 6001, "TrainInformation", REQUEST, "TimingAtLocation", None),
    ("reference-time", 6001, "PlannedJourneyLocation", REQUEST, timing("ELD", "21:30:00") + "(?=<Dwell)", ""),
    ("one-time", 6001, "Timing", REQUEST, "(?=<DwellTime>10)", timing("LLD", "22:00:00")),
    ("time-form", 6001, "Time", REQUEST, "02:30:00", "02:30:10"),
    ("time-order", 6001, "Timing", REQUEST, "Offset>1", "Offset>0"),
    ("offset", 6001, "Offset", REQUEST, "Offset>1", "Offset>2"),
    ("offset", 6001, "Offset", REQUEST, "0(?=</Offset></Timing><Dwell)", "-1"),
    ("run-through", 6001, "TimingAtLocation", REQUEST, "23:50:06", "23:50:00"),
    ("public-time", 6001, "Timing", REQUEST, "(?=<DwellTime>10)", timing("PLA", "21:00:00")),
    ("kind-of-stop", 6001, "PlannedJourneyLocation", REQUEST, activity("0040"), ""),
    ("kind-of-stop", 6001, "PlannedJourneyLocation", REQUEST, FIRST_ACTIVITY, activity("0002")),
    ("same-kind-of-stop", 6001, "PlannedJourneyLocation", REQUEST, "(?=<JourneyLocationTypeCode>04)", activity("0040")),
    ("activity", 6001, "TrainActivityType", REQUEST, FIRST_ACTIVITY, activity("FR01")),
    *(
        ("activity-context", 6001, "TrainActivity", REQUEST, ON_THE_WAY, activity(code))
        for code in ("0005", "0012", "0016")
    ),
    ("activity-context", 6001, "TrainActivity", REQUEST, activity("0001"), activity("0002") + activity("0003")),
    ("activity-context", 6001, "TrainActivity", m.STUDY, ON_THE_WAY, activity("DE06")),
    ("dwell", 6001, "PlannedJourneyLocation", REQUEST, "DwellTime", None),
    ("dwell", 6001, "DwellTime", REQUEST, ">10.0<", ">1200.1<"),
    ("interchange", 6001, "PlannedJourneyLocation", REQUEST, "TypeCode>02", "TypeCode>06"),
    ("first-train-data", 6069, "PlannedJourneyLocation", REQUEST, "PlannedTrainData", None),
    ("misplaced-train-data", 6087, "PlannedTrainData", REQUEST, "(?<=0087</ResponsibleIM>)", m.TRAIN),
    ("misplaced-train-data", 6087, "PlannedTrainData", REQUEST, "(?=<JourneyLocationTypeCode>01)", m.TRAIN),
    ("brakes", 6001, "PlannedTrainTechnicalData", REQUEST, "BrakingRatio", None),
    ("brake-type", 6001, "BrakeType", REQUEST, "BrakeType>1", "BrakeType>6"),
    ("carriages", 6001, "PlannedTrainTechnicalData", REQUEST, "WeightOfSetOfCarriages", None),
    ("engine", 6001, "TractionDetails", REQUEST, "SerialNumber", None),
    ("engine", 6001, "ControlDigit", REQUEST, "(?<=</SerialNumber>)", xml(ControlDigit=1)),
    ("engine", 6001, "Measure", REQUEST, "(?<=</TractionMode>)", xml(Length=xml(Value=62, Measure="ft"))),
    ("traction-mode", 6001, "TractionMode", REQUEST, "Mode>11", "Mode>14"),
    ("formation", 6001, "TractionMode", REQUEST, "Mode>11", "Mode>31"),
    ("formation", 6001, "TractionMode", REQUEST, "Mode>11", "Mode>21"),
    ("dangerous-goods", 6001, "DangerousGoodsIndication", REQUEST, "RID_Class", None),
    (
        "dangerous-goods",
        6001,
        "NetworkSpecificParameter",
        REQUEST,
        "DangerousGoodsIndication",
        None,
        AT_ORIGIN,
        parameters(gefahrgutGanzzug=1),
    ),
    (
        "standing-order",
        6001,
        "ExceptionalGaugingCode",
        REQUEST,
        "(?=<DangerousGoodsIndication>)",
        xml(ExceptionalGaugingIdent=xml(IM_Partner="0080", ExceptionalGaugingCode="DA 1110")),
    ),
    ("bitmap", 6001, "BitmapDays", m.CANCELLATION, "1010100", "101010"),
    ("bitmap", 6001, "PlannedCalendar", REQUEST, "BitmapDays", None),
    ("bitmap", 6001, "ValidityPeriod", REQUEST, "2028-01-09", "2028-01-02"),
    ("framework-bitmap", 6070, "BitmapDays", m.FRAMEWORK, "1010100", ""),
    ("midnight", 6001, "EndDateTime", REQUEST, "09T00:00:00", "09T23:59:59"),
    ("one-year", 6092, "ValidityPeriod", REQUEST, *path_days("11", "2028-12-09", "2028-12-10")),
    ("year-of-request", 6089, "TimetableYear", REQUEST, *path_days("1", "2027-12-11", "2027-12-11")),
    ("year-of-object", 6001, "ValidityPeriod", m.CANCELLATION, m.PA, m.PA.replace("2028", "2029")),
    ("year-of-object", 6001, "ValidityPeriod", REQUEST, m.RO, m.RO.replace("2028", "2029")),
    ("offset-to-reference", 6001, "OffsetToReference", REQUEST, *path_days(shift=-2)),
    ("reference-days", 6001, "PlannedCalendar", REQUEST, *reference_days(), *path_days(shift=1)),
    ("requested-calendar", 6087, "RequestedCalendar", REQUEST, "(?=</PathInformation>)", xml(RequestedCalendar=days())),
    (
        "bare-question",
        6078,
        "PathInformationExtended",
        m.QUESTION,
        '(?<="R"/>)',
        xml(PathInformationExtended=m.OF_PATH + m.PATH),
    ),
    ("reference-train", 6001, "ObjectInfoMessage", m.QUESTION, "ReferenceTRID", None),
    ("object-update", 6001, "ObjectInfoType", m.QUESTION, '"R"', '"U"'),
    ("case", 6001, "ObjectInfoMessage", m.INTERVAL, ">taktBez<", ">takt<"),
    ("interval-service", 6100, "ObjectInfoType", m.INTERVAL, '"N"', '"I"'),
    ("link-report", 6001, "Operation", m.LINK, '"I"', '"B"'),
]


@pytest.mark.parametrize("name", TAKEN)
def test_db_takes(name):
    assert violations("db-infrago", parsed(TAKEN[name])) == []


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: case[0])
def test_one_fault_breaks_one_rule(case):
    rule, code, element, text, *edits = case
    found = violations("db-infrago", parsed(text, *edits))
    assert {(v.rule, v.code, v.xpath.rpartition("/")[2].partition("[")[0]) for v in found} == {(rule, code, element)}


def test_every_rule_can_fail():
    assert {case[0] for case in REFUSED} == {rule.name for rule in RULES["db-infrago"]}


@official.needed
def test_the_schema_alone_finds_none_of_these_faults():
    for text in (*TAKEN.values(), *(edited(*case[3:]) for case in REFUSED if case[0] != "prefix")):
        official.assert_valid(text, Dialect.SECTOR_3_5)


@pytest.mark.parametrize(
    ("text", "known"),
    [
        (REQUEST, "1/1/5 2/1/5 3/1/29 1/2/4 1/2/19 2/2/4 2/2/19 3/2/29 1/3/4 1/3/19 2/3/4 2/3/19 3/3/29"),
        (m.ACCEPTANCE, "1/2/17 1/2/18 1/3/17 1/3/18"),
        (m.OBJECTION, "1/2/25 1/2/26 1/2/27 1/2/28 1/3/25 1/3/26 1/3/27 1/3/28"),
        (m.CANCELLATION, "1/3/32 1/3/33"),
    ],
    ids=["request", "acceptance", "rejection", "cancellation"],
)
def test_only_the_triples_of_table_1_are_known(text, known):
    (rule,) = (rule for rule in RULES["db-infrago"] if rule.name == "triple")

    def is_known(codes):
        return not list(rule.faults(Node(parsed(text, "<MessageStatus>.*</TypeOfInformation>", m.triple(*codes)))))

    passed = {"/".join(map(str, codes)) for codes in product((1, 2, 3), (1, 2, 3), range(1, 67)) if is_known(codes)}
    assert passed == set(known.split())
