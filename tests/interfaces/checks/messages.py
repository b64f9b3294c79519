"""Messages that the partners take, written from their documents without our writer."""

import re

from gateway import safe_xml

NAMESPACE = "http://www.era.europa.eu/schemes/TAFTSI/3.5"


def xml(**elements):
    return "".join(f"<{name}>{content}</{name}>" for name, content in elements.items())


def parameters(tag="NetworkSpecificParameter", **values):
    return "".join(xml(**{tag: xml(Name=name, Value=value)}) for name, value in values.items())


def identifier(type, company="2180", variant="01", tag="PlannedTransportIdentifiers"):
    fields = xml(ObjectType=type, Company=company, Core="KOELN-------", Variant=variant, TimetableYear=2028)
    return xml(**{tag: fields})


def related(type, reason):
    return identifier(type, tag="RelatedPlannedTransportIdentifiers") + xml(ReasonOfReference=reason)


def timing(code, time, offset=0):
    return f'<Timing t:TimingQualifierCode="{code}">{xml(Time=time, Offset=offset)}</Timing>'


def activity(code):
    return xml(TrainActivity=xml(TrainActivityType=code))


def location(place, type, *content):
    return xml(PlannedJourneyLocation=place + "".join(content) + xml(JourneyLocationTypeCode=type)) + "\n"


def days(bitmap="1010100", start="2028-01-03", end="2028-01-09"):
    period = xml(StartDateTime=f"{start}T00:00:00", EndDateTime=f"{end}T00:00:00")
    return xml(BitmapDays=bitmap, ValidityPeriod=period)


def reference(type):
    uuid = "0f8e2a9c-54d1-4c0b-9a57-3b1de6c7f402"
    fields = xml(MessageType=type, MessageTypeVersion="3.5.0.0", MessageIdentifier=uuid)
    return xml(MessageReference=fields + xml(MessageDateTime="2027-03-01T09:00:00"))


def message(name, type, *content, sender="2180", recipient="0080"):
    header = xml(MessageHeader=reference(type) + xml(Sender=sender, Recipient=recipient))
    return "\n".join([f'<{name} xmlns="{NAMESPACE}" xmlns:t="{NAMESPACE}">', header, *content, f"</{name}>"])


def triple(status, request, information):
    return xml(MessageStatus=status, TypeOfRequest=request, TypeOfInformation=information)


def edited(text, *edits):
    """Each edit is a pattern and what replaces its first match. With None, the first such element is removed."""
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        text, count = re.subn(f"<{old}>.*?</{old}>" if new is None else old, new or "", text, count=1, flags=re.S)
        assert count, old
    return text


def parsed(text, *edits):
    return safe_xml.parse(edited(text, *edits))


KOELN, MANNHEIM = (xml(CountryCodeISO="DE", LocationPrimaryCode=code) for code in (15686, 16746))
FORBACH, VALENTON = (xml(CountryCodeISO="FR", LocationPrimaryCode=code) for code in (19300, 27138))
CONTACT = xml(AdministrativeContactInformation=xml(Name="Desk", eMail="desk@example.org", PhoneNumber="+49 221 0"))
TR, RO, PR = identifier("TR", variant="00"), identifier("RO"), identifier("PR")
CR, PA = identifier("CR", "3178", "00"), identifier("PA", "0080", "A1")

ENGINE = xml(TypeCode1=9, TypeCode2=1, CountryCode=80, SeriesNumber="0186", SerialNumber="001")
TRAIN = xml(
    PlannedTrainData=xml(
        PlannedTrainTechnicalData=xml(
            TrainWeight=1080,
            TrainLength=450,
            WeightOfSetOfCarriages=996,
            LengthOfSetOfCarriages=431,
            TractionDetails=xml(LocoTypeNumber=ENGINE, TractionMode=11),
            TrainMaxSpeed=100,
            BrakeType=1,
            BrakingRatio=70,
        ),
        DangerousGoodsIndication=xml(UN_Number=1203, RID_Class=3),
    )
)
RUN = xml(
    TrainInformation=location(KOELN, "01", xml(TimingAtLocation=timing("ELD", "21:30:00")))
    + location(FORBACH, "04")
    + location(VALENTON, "03")
    + xml(PlannedCalendar=days(), PathPlanningReferenceLocation=KOELN)
)
PATH = xml(
    PathInformation=location(
        KOELN,
        "01",
        xml(TimingAtLocation=timing("ELD", "21:30:00") + xml(DwellTime="10.0")),
        xml(ResponsibleApplicant=2180, ResponsibleRU=2180, ResponsibleIM="0080"),
        TRAIN,
        activity("0001"),
        xml(OperationalTrainNumber=44201),
        parameters(zggHauptnummer=44, zggUnternummer=1, zggKurzbez="KT"),
        parameters(kundennummerBestellendesEvu=12345, kundennummerDurchfuehrendesEvu=12345),
    )
    + location(
        MANNHEIM, "02", xml(TimingAtLocation=timing("ALA", "23:50:06") + timing("ALD", "23:50:06")), activity("0040")
    )
    + location(
        FORBACH,
        "04",
        xml(TimingAtLocation=timing("LLA", "02:30:00", 1) + xml(DwellTime="15.0"), ResponsibleIM="0087"),
        activity("0001"),
    )
    + xml(PlannedCalendar=days())
)
SECTION = xml(
    AffectedSection=xml(
        StartOfSection=KOELN,
        EndOfSection=FORBACH,
        OperationalTrainNumberIdentifier=xml(OperationalTrainNumber=44201),
        PlannedCalendar=days(),
    )
)
OF_PATH = xml(Identifiers=TR + RO + PA)


def request(codes, product="TRA", identifiers=""):
    ordered = parameters(marktProdukt=product, kzLaermschutz=1, verkehrsArtKunde="SGV")
    names = xml(Identifiers=TR + RO + PR + CR + identifiers)
    return message("PathRequestMessage", 2006, CONTACT, names, triple(*codes), RUN, PATH, ordered)


def object_info(type, *content):
    names = identifier(type, tag="Identifier")
    return message("ObjectInfoMessage", 8501, xml(MessageStatus=1), CONTACT, names, *content)


REQUEST = request((1, 2, 4))
MODIFICATION = request((1, 3, 4), identifiers=PA)
STUDY = request((1, 1, 5), "FPS")
FRAMEWORK = edited(request((1, 2, 4), "RVK"), "(?=</PathRequestMessage>)", parameters(zeitrahmen=30)).replace(
    days(), days("1010100" * 53, end="2031-12-01")
)
WORKS = edited(request((1, 3, 28), "BAU"), "(?=<Sender>)", xml(MessageRoutingID=45), "PlannedTrainData", None)
ACCEPTANCE = message("PathConfirmedMessage", 2002, CONTACT, OF_PATH, triple(1, 2, 17))
OBJECTION = message("PathDetailsRefusedMessage", 2004, CONTACT, OF_PATH, triple(1, 2, 27), xml(FreeTextField="Late."))
CANCELLATION = message("PathCanceledMessage", 2001, CONTACT, OF_PATH, triple(1, 3, 32), SECTION)
RECEIPT = message(
    "ReceiptConfirmationMessage",
    2007,
    OF_PATH,
    xml(RelatedReference=xml(RelatedType=2003, RelatedIdentifier="0a", RelatedMessageDateTime="2027-03-01T08:00:00")),
)
ERROR = message(
    "ErrorMessage",
    9000,
    xml(MessageStatus=1),
    CONTACT,
    xml(ErrorCauseReference=reference(2003), Error=xml(TypeOfError=1, Severity=2, ErrorCode=7003, FreeTextField="No.")),
    PA,
)
QUESTION = object_info("PA", identifier("TR", variant="00", tag="ReferenceTRID"), '<ObjectInfoType Code="R"/>')
INTERVAL = object_info(
    "CR",
    xml(ReferenceTrainIDSubCalendar=days()),
    '<ObjectInfoType Code="N"/>',
    parameters("Parameters", crObjectName="Taktverbund", taktLinieBez="S1", taktBez="Tagestakt"),
    parameters("Parameters", taktLinieStart="DE15686", taktLinieZiel="DE16746"),
)
LINK = message("UpdateLinkMessage", 8500, xml(MessageStatus=1), CONTACT, f'<Operation Type="I">{OF_PATH}</Operation>')


def to_pcs(name, type, codes, *content, identifiers=CR + TR + PR + PA):
    parts = (CONTACT, xml(Identifiers=identifiers), triple(*codes), *content)
    return message(name, type, *parts, sender="3768", recipient="3178")


def coordination(type, *content, request=2, identifiers=CR + TR + PR):
    return to_pcs("PathCoordinationMessage", 2500, (1, request, type), *content, identifiers=identifiers)


SUB_PATH = coordination(8, PATH, identifiers=CR + TR + PR + PA)
GREEN = coordination(42)
RED = coordination(43, xml(FreeTextField="No capacity."))
OFFER = to_pcs("PathDetailsMessage", 2003, (1, 2, 9), PATH)
DELETION = to_pcs("PathNotAvailableMessage", 2005, (1, 2, 21), SECTION, "<InterruptionInformation/>")
