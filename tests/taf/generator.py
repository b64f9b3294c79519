"""Seeded messages made from an official schema, knowing nothing of our profile."""

import re
from datetime import date, timedelta
from functools import cache

from lxml import etree

from gateway.taf import steps
from tests.taf.official import FILES

XS = "{http://www.w3.org/2001/XMLSchema}"
PATTERNS = {
    "[0-9A-Z]{4}": ["0080", "2180", "A1B2"],
    "[0-9A-Z]{2}": ["00", "A1"],
    r"[\-\*0-9A-Z]{12}": ["----TRAIN*01", "ABCDEFGHIJ12"],
    "[0-1]{1,740}": ["1", "0101", "10" * 370],
    r"\d*[1-9]\d*": ["1203", "0004"],
}
BUILT_IN = {
    "boolean": ["true", "false", "0", "1"],
    "float": ["1.5", "2E3", "0"],
    "decimal": ["0.5", "22.5", "3"],
    "date": ["2028-01-03", "2028-02-29"],
    "time": ["00:00:00", "23:59:59.1234567+01:00", "24:00:00", "12:00:00Z"],
    "dateTime": ["2028-01-03T00:00:00", "2027-12-31T23:00:00.123456789Z", "2028-06-01T24:00:00-05:00"],
}


@cache
def definitions(file):
    """Global definitions by kind and name, with those of included and imported files."""
    found = {}
    for node in etree.parse(file).getroot().iterchildren(etree.Element):
        if node.get("schemaLocation"):
            found = definitions(file.parent / node.get("schemaLocation")) | found
        kind = etree.QName(node).localname
        found["type" if kind.endswith("Type") else kind, node.get("name")] = node
    return found


def roots(dialect):
    return [name for name in steps.MESSAGE_TYPES if ("element", name) in definitions(FILES[dialect])]


class Generator:
    def __init__(self, dialect, random):
        self.known = definitions(FILES[dialect])
        self.own = f"{{{dialect.namespace}}}"
        self.random = random
        self.optional = random.choice([0.3, 0.7, 1.0])

    def message(self, name):
        root = etree.Element(self.own + name, nsmap={self.random.choice(["t", "ns1"]): self.own[1:-1]})
        self._fill(root, self.known["element", name])
        return root

    def _named(self, kind, reference):
        return self.known.get((kind, reference.rpartition(":")[2]))

    def _type(self, node):
        """The definition of a node's type or base, or the name of a built-in one."""
        if reference := node.get("type") or node.get("base"):
            return reference[3:] if reference.startswith("xs:") else self._named("type", reference)
        return next(node.iterchildren(XS + "complexType", XS + "simpleType"), "string")

    def _fill(self, element, node):
        type = self._type(node)
        if isinstance(type, str) or type.tag == XS + "simpleType":
            element.text = self._value(type)
        else:
            self._content(element, type)

    def _content(self, element, parent):
        for node in parent.iterchildren(etree.Element):
            kind = etree.QName(node).localname
            if kind == "attribute":
                if node.get("use") == "required" or self.random.random() < self.optional:
                    declared = self._named("attribute", node.get("ref"))
                    element.set(self.own + declared.get("name"), self._value(self._type(declared)))
            elif kind == "extension":
                self._fill(element, node)
                self._content(element, node)
            elif kind == "element":
                declared = self._named("element", node.get("ref")) if node.get("ref") else node
                for _ in range(self._count(node)):
                    self._fill(etree.SubElement(element, self.own + declared.get("name")), declared)
            elif kind != "annotation":
                assert kind in ("sequence", "complexContent", "simpleContent"), kind
                for _ in range(self._count(node)):
                    self._content(element, node)

    def _count(self, node):
        least, most = int(node.get("minOccurs", 1)), node.get("maxOccurs", "1")
        if not least and self.random.random() >= self.optional:
            return 0
        return max(least, 1) + (most != "1" and self.random.random() < 0.4)

    def _value(self, type):
        facets = {}
        while not isinstance(type, str):
            restriction = type.find(XS + "restriction")
            own = {}
            for facet in restriction.iterchildren(etree.Element):
                own.setdefault(etree.QName(facet).localname, []).append(facet.get("value"))
            facets, type = own | facets, self._type(restriction)
        choice = self.random.choice
        if "enumeration" in facets:
            return choice(facets["enumeration"])
        if pattern := facets.get("pattern", [""])[0]:
            digits = re.fullmatch(r"(?:\\d|\[0-9\]|\[9\])(?:\{(\d)\})?", pattern)
            return "9" * int(digits[1] or 1) if digits else choice(PATTERNS[pattern])
        if type in BUILT_IN:
            return choice(BUILT_IN[type])
        if type in ("string", "token"):
            least = int(facets.get("length", facets.get("minLength", [1]))[0])
            most = int(facets.get("length", facets.get("maxLength", [30]))[0])
            return "".join(self.random.choices("aZ7ñ&<>\"'€", k=choice([least, most])))
        return str(int(choice(facets.get("minInclusive", ["-2", "0"]) + facets.get("maxInclusive", ["3"]))))


def make_coherent(root, row, random):
    """Sets the few values that must agree with each other, as no schema can demand."""

    def put(parent, name, value):
        for element in parent.iterfind(f"{{*}}{name}"):
            element.text = str(value)

    put(root[0][0], "MessageType", steps.MESSAGE_TYPES[row.message])
    put(root, "MessageStatus", row.statuses[0])
    put(root, "TypeOfInformation", row.types[0] or 4)
    put(root, "TypeOfRequest", 3 if row.step == "modification" else 2)
    put(root, "ProcessType", random.choice("012"))
    for element in root.iter("{*}TimetableYear"):
        element.text = "2028"
    for period in root.iter("{*}ValidityPeriod"):
        calendar = period.getparent()
        length = random.randint(1, 90) if len(period) == 2 and calendar[0] is not period else 1
        # The reference days would be narrowed to the path's if they held them all.
        month = 9 if calendar.tag.endswith("SubCalendar") else 1
        first = date(2028, month, 1) + timedelta(days=random.randint(0, 120))
        put(calendar, "BitmapDays", ("1" + "".join(random.choices("01", k=90)))[: length - 1] + "1")
        put(period, "StartDateTime", f"{first}T00:00:00")
        put(period, "EndDateTime", f"{first + timedelta(days=length - 1)}T00:00:00")
    for element in root.iter("{*}CountryCodeISO"):
        element.text = random.choice(["DE", "FR", "PT", "RO"])
    for day, stop in enumerate(root.iter("{*}PlannedJourneyLocation"), -1):
        time, seen = f"{random.randint(6, 18):02}:{random.randint(0, 59):02}:00", set()
        for timing in stop.findall("{*}TimingAtLocation/{*}Timing"):
            if tuple(timing.values()) in seen:
                timing.getparent().remove(timing)
            seen.add(tuple(timing.values()))
            put(timing, "Time", time)
            put(timing, "Offset", day)
    return root
