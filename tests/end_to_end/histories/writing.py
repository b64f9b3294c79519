"""A partner's message as XML of the sector's schema 3.5."""

from datetime import timedelta

from tests.end_to_end.histories.messages import DETAILS, ERROR, NOT_AVAILABLE, REQUEST, TYPES
from tests.end_to_end.histories.network import DAY, PCS

NAMESPACE = "http://www.era.europa.eu/schemes/TAFTSI/3.5"


def tags(**elements):
    return "".join(f"<{name}>{content}</{name}>" for name, content in elements.items() if content not in ("", None))


_ENGINE = tags(TypeCode1=9, TypeCode2=1, CountryCode=80, SeriesNumber="0186", SerialNumber="001")
_TRAIN = tags(
    PlannedTrainTechnicalData=tags(
        TrainWeight=1080,
        TrainLength=450,
        TractionDetails=tags(LocoTypeNumber=_ENGINE, TractionMode=11),
        TrainMaxSpeed=100,
        BrakeType=1,
        BrakingRatio=70,
    )
)
_CONTACT = tags(AdministrativeContactInformation=tags(Name="Desk", eMail="desk@example.org", PhoneNumber="+49 221 0"))


def write(message, layout):
    name, (status, request, information) = message.name, message.triple
    body = tags(MessageHeader=_reference(message) + tags(Sender=message.sender, Recipient=message.recipient))
    planned = "".join(tags(PlannedTransportIdentifiers=_id(each)) for each in message.ids)
    if name == ERROR:
        error = tags(TypeOfError=1, Severity=2, ErrorCode=message.codes[0], FreeTextField="Refused.")
        body += tags(MessageStatus=1) + _CONTACT + tags(ErrorCauseReference=_reference(message.cause), Error=error)
        body += planned
    else:
        related = "".join(tags(RelatedPlannedTransportIdentifiers=_id(each)) for each in message.related)
        kind = tags(TypeOfRequest=request, ProcessType=message.process, TypeOfInformation=information)
        body += _CONTACT + tags(Identifiers=planned + related, MessageStatus=status)
        if name in (REQUEST, DETAILS):
            body += tags(LeadRU=message.applicant) + kind + _paths(message, layout)
        else:
            body += kind + tags(LeadRU=message.applicant) + "".join(_section(each, layout) for each in message.paths)
            body += "<InterruptionInformation/>" * (name == NOT_AVAILABLE)
    return f'<{name}Message xmlns="{NAMESPACE}" xmlns:t="{NAMESPACE}">{body}</{name}Message>'.encode()


def _reference(message):
    fields = tags(MessageType=TYPES[message.name], MessageTypeVersion="3.5.0.0", MessageIdentifier=message.identifier)
    return tags(MessageReference=fields + tags(MessageDateTime=message.written.isoformat()))


def _id(id):
    return tags(ObjectType=id.type, Company=id.company, Core=id.core, Variant=id.variant, TimetableYear=2028)


def _paths(message, layout):
    xml = tags(PathInformation=_path(message.path, message, layout, is_route=False))
    if message.name != REQUEST:
        return xml
    route = message.route or message.path
    start = tags(PathPlanningReferenceLocation=_place(layout.line[min(route.times)]))
    return tags(TrainInformation=_path(route, message, layout, is_route=True) + start) + xml


def _path(path, message, layout, is_route):
    first, last = min(path.times), max(path.times) + 1
    offset = path.times[first][0] // DAY
    ends = {min(message.route.times): "01", max(message.route.times) + 1: "03"} if message.route else {}
    xml = ""
    for n in range(first, last + 1):
        point = layout.line[n]
        if point.ims_own and message.sender == PCS and first < n < last:
            continue
        timings = _timing("ALA", path.times[n - 1][1] - offset * DAY) if n - 1 in path.times else ""
        timings += _timing("ALD", path.times[n][0] - offset * DAY) if n in path.times else ""
        has_train = n == first and not is_route
        im = point.im if n in path.times else layout.line[n - 1].im
        applicant = _applicant(message, layout, min(n, last - 1))
        fields = tags(
            TimingAtLocation=timings,
            ResponsibleApplicant=applicant,
            ResponsibleRU=applicant,
            ResponsibleIM=im,
            PlannedTrainData=_TRAIN * has_train,
            RFCPaP=path.paps.get(n) or path.paps.get(n - 1),
            OperationalTrainNumber=44201 if has_train else None,
            JourneyLocationTypeCode=ends.get(n, "04" if point.place in layout.border else "02"),
        )
        xml += tags(PlannedJourneyLocation=_place(point) + fields)
    return xml + _calendar(path.days, offset, stated=not is_route)


def _applicant(message, layout, hop):
    """A rival is the one applicant of its whole run."""
    if message.applicant and all(each.applicant != message.applicant for each in layout.sub_paths):
        return message.applicant
    return next((each.applicant for each in layout.sub_paths if hop in each.hops), layout.sub_paths[0].applicant)


def _section(path, layout):
    first, last = min(path.times), max(path.times)
    start = _section_end(layout, first, path.times[first][0])
    end = _section_end(layout, last + 1, path.times[last][1])
    calendar = _calendar(path.days, path.times[first][0] // DAY, stated=False)
    return tags(AffectedSection=tags(StartOfSection=start, EndOfSection=end) + calendar)


def _section_end(layout, n, minutes):
    twice = sum(each.place == layout.line[n].place for each in layout.line) > 1
    return _place(layout.line[n]) + tags(BookedLocationTime=_time(minutes) if twice else None)


def _place(point):
    return tags(CountryCodeISO=point.place[:2], LocationPrimaryCode=int(point.place[2:]))


def _time(minutes):
    return f"{minutes % DAY // 60:02}:{minutes % 60:02}:00"


def _timing(code, minutes):
    return f'<Timing t:TimingQualifierCode="{code}">{tags(Time=_time(minutes), Offset=minutes // DAY)}</Timing>'


def _calendar(days, offset, stated):
    first, last, shift = min(days), max(days), timedelta(offset)
    bitmap = "".join("01"[first + timedelta(n) in days] for n in range((last - first).days + 1))
    period = tags(StartDateTime=f"{first + shift}T00:00:00", EndDateTime=f"{last + shift}T00:00:00")
    fields = tags(BitmapDays=bitmap, ValidityPeriod=period, OffsetToReference=offset if stated else None)
    return tags(PlannedCalendar=fields)
