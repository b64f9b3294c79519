"""DB's NetworkSpecificParameters: tables 27 to 29 of annex 1."""

import re
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple

from gateway.interfaces.checks.db.reading import TRUE, activities, is_request, ordering, parameter, parameters, product
from gateway.interfaces.checks.node import PATH, Node
from gateway.interfaces.checks.rule import CANCELED, REQUEST, Faults, Finder, Rule, listed
from gateway.taf.report import quoted


class Form(NamedTuple):
    pattern: str
    wanted: str
    # How often it may stand in one place. None is any number.
    most: int | None = 1


def _choice(*values: str) -> Form:
    return Form("|".join(map(re.escape, values)), f"one of {listed(values)}")


def _text(length: int, most: int | None = 1) -> Form:
    return Form(f"(?s).{{1,{length}}}", f"a text of 1 to {length} characters", most)


def _number(digits: int, most: int | None = 1) -> Form:
    return Form(rf"(?!0+$)\d{{1,{digits}}}", f"a number from 1 to {'9' * digits}", most)


_BOOLEAN = _choice("true", "false", "1", "0")
# Only DB writes it, and DB ignores it in a request.
_IGNORED = Form("(?s).*", "", None)

_OF_MESSAGE = {
    "marktProdukt": _text(255),
    "kzLaermschutz": _choice("1", "2"),
    "verkehrsArtKunde": _choice("SGV", "SPFV", "SPNV"),
    "verkehrsArtKundeZusatz": _text(40),
    "kzSicherheit": _BOOLEAN,
    "oedlaKennzeichen": _BOOLEAN,
    "baukorridor": Form("[0-9A-Za-z]{1,7},[AB]", "up to 7 letters or digits, a comma, and A or B", 5),
    "rabattNr": _text(32, most=5),
    "flexibilitaet": Form("[A-Z0-9 ]{1,6}", "up to 6 capitals, digits or spaces"),
    # The annex spells the first in both ways.
    "betrieblichePrio": _choice("SehrhohePrio", "sehrhohePrio", "hohePrio"),
    "bPBezeichnungRequest": _text(32),
    "bPBezeichnungReferenceTrain": _text(32),
    "bPBezeichnungRoute": _text(32),
    "zugKzGo": _choice("GO"),
    "zeitrahmen": _number(3),
    "trassenpreis": _IGNORED,
    "linkLeistungsbeschreibung": _IGNORED,
    "betroffenheitBau": _IGNORED,
}
_OF_LOCATION = {
    "kundennummerBestellendesEvu": _text(5),
    "kundennummerDurchfuehrendesEvu": _text(5),
    "zggHauptnummer": _text(2),
    "zggUnternummer": _text(1),
    "zggKurzbez": _text(10),
    "zugKzAk": _choice("AK", "NK"),
    "richtungswechselGrund": _text(255),
    "ueberhoehungsfehlbetrag": _choice("0", "1"),
    "haltabwText": _text(40),
    "gleisNummer": _text(10),
    "traktionDampf": _choice("R", "O"),
    "fahrtrichtDampf": _choice("K", "T"),
    "hgRueckDampf": _number(3),
    "richtungDesZugesBeiAbfahrt": _text(15),
    "richtungDesZugesBeiAnkunft": _text(15),
    "abstellung": _text(24),
    "geplanteBetriebsstelle": _text(32),
    "gefahrgutGanzzug": _BOOLEAN,
    "tfzOderLeerfahrt": _choice("LeerRz", "Tfzf", "LOKZUG", "Vollzug"),
    "egbNrGueltigBis": Form("(?=.{1,22}$)EGB.*", "up to 22 characters that begin with EGB", None),
    "etcsZugdaten": _text(24),
    "azchLocoTypeNumber": Form(r"\d{11}", "11 digits", None),
    "azchTractionMode": _choice("11", "12", "13", "21", "22", "51", "52")._replace(most=None),
    "azchTractionWeight": _number(5, most=None),
    "azchTractionLength": _number(6, most=None),
    "azchTrainWeight": _number(5),
    "azchTrainLength": _number(4),
    "azchWeightOfSetOfCarriages": _number(5),
    "azchLengthOfSetOfCarriages": _number(4),
    "azchTrainMaxSpeed": _number(3),
    "azchBrakeType": _choice("0", "1", "3", "8", "11", "12"),
    "azchBrakingRatio": _number(3),
    "azchZggHauptnummer": _text(2),
    "azchZggUnternummer": _text(1),
    "azchZggKurzbez": _text(10),
    "streckenAngabe": _IGNORED,
    "bahnsteiglaengeNichtAusreich": _IGNORED,
    "entfernungZumNaechstenTlp": _IGNORED,
    "veroeffentlichungsArt": _IGNORED,
    "etcsZugartGueltigBis": Form("(?!)", "left out, as only DB may write it"),
}
_LEVELS: dict[str, Mapping[str, Form]] = {".": _OF_MESSAGE, PATH: _OF_LOCATION, "AffectedSection": {}}

_CLASS = ("zggHauptnummer", "zggUnternummer", "zggKurzbez")
_ALTERNATIVE_CLASS = ("azchZggHauptnummer", "azchZggUnternummer", "azchZggKurzbez")
_ALTERNATIVE = tuple(name for name in _OF_LOCATION if name.startswith("azch"))
_ALTERNATIVE_NEEDS = (
    "azchLocoTypeNumber",
    "azchTractionMode",
    "azchTrainWeight",
    "azchTrainLength",
    "azchTrainMaxSpeed",
    "azchBrakeType",
    "azchBrakingRatio",
)
_STEAM = ("traktionDampf", "fahrtrichtDampf", "hgRueckDampf")
_CARRIAGES = ("azchWeightOfSetOfCarriages", "azchLengthOfSetOfCarriages")

# A parameter, the values that are limited (none named means all), and what a parameter of the message must then be.
_ONLY_WITH = (
    ("oedlaKennzeichen", TRUE, "verkehrsArtKunde", ("SPNV",)),
    ("flexibilitaet", (), "verkehrsArtKunde", ("SGV",)),
    ("flexibilitaet", ("ZF 30",), "verkehrsArtKundeZusatz", ("Punkt-zu-Punkt",)),
    ("verkehrsArtKundeZusatz", ("Punkt-zu-Punkt",), "flexibilitaet", ("ZF 30",)),
    ("betrieblichePrio", ("SehrhohePrio", "sehrhohePrio"), "verkehrsArtKunde", ("SGV", "SPFV")),
    ("betrieblichePrio", ("hohePrio",), "verkehrsArtKunde", ("SGV",)),
    ("tfzOderLeerfahrt", ("LeerRz",), "verkehrsArtKunde", ("SPFV", "SPNV")),
    ("gleisNummer", (), "marktProdukt", ("TRA",)),
    ("abstellung", (), "marktProdukt", ("TRA",)),
    ("azchLocoTypeNumber", (), "marktProdukt", ("TRA",)),
    ("geplanteBetriebsstelle", (), "marktProdukt", ("FPS",)),
)


def missing(holder: Node, *names: str) -> Faults:
    yield from ((holder, f"{name} is missing.") for name in names if not parameter(holder, name))


def _unknown(message: Node) -> Faults:
    for path, forms in _LEVELS.items():
        for node in message.all(f"{path}/NetworkSpecificParameter/Name"):
            if node.text not in forms:
                meant = get_close_matches(node.text[:80], forms, 1, 0.8)
                yield node, node.stated + "".join(f" Is {name} meant?" for name in meant)


def _wrong_value(message: Node) -> Faults:
    for path, forms in _LEVELS.items():
        for node in message.all(f"{path}/NetworkSpecificParameter"):
            name, value = node.value("Name"), node.value("Value")
            if name in forms and not re.fullmatch(forms[name].pattern, value, re.ASCII):
                yield node.nearest("Value"), f"{name} is {quoted(value)}, but must be {forms[name].wanted}."


def _too_often(message: Node) -> Faults:
    for path, forms in _LEVELS.items():
        for holder in message.all(path):
            for name, count in Counter(holder.values("NetworkSpecificParameter/Name")).items():
                if name in forms and (most := forms[name].most) and count > most:
                    yield parameters(holder, name)[most], f"{name} stands {count} times, where {most} is the most."


def _out_of_context(message: Node) -> Faults:
    for node in message.all(f"NetworkSpecificParameter|{PATH}/NetworkSpecificParameter"):
        stated, value = node.value("Name"), node.value("Value")
        for name, limited, other, wanted in _ONLY_WITH:
            if name == stated and (not limited or value in limited) and parameter(message, other) not in wanted:
                yield node, f"{name} {quoted(value)} needs {other} {' or '.join(wanted)}."


def _together(names: tuple[str, ...], needed: tuple[str, ...] = ()) -> Finder:
    """Where one of `names` stands, all of them do, or all that are `needed`."""
    return lambda message: (
        fault
        for location in message.all(PATH)
        if parameters(location, *names)
        for fault in missing(location, *(needed or names))
    )


def _incomplete_class(message: Node) -> Faults:
    for names in (_CLASS, _ALTERNATIVE_CLASS):
        yield from _together(names)(message)


def _incomplete_group(message: Node) -> Faults:
    for finder in (_together(_STEAM), _together(_CARRIAGES), _together(_ALTERNATIVE, _ALTERNATIVE_NEEDS)):
        yield from finder(message)


def _no_class(message: Node) -> Faults:
    for first in message.all(PATH)[:1]:
        yield from missing(first, *_CLASS)


def _wrong_time_frame(message: Node) -> Faults:
    frames = parameters(message, "zeitrahmen")
    if product(message) != "RVK":
        yield from ((node, "zeitrahmen is present.") for node in frames)
        return
    yield from missing(message, "zeitrahmen")
    least = {"SGV": 30, "SPFV": 5}.get(parameter(message, "verkehrsArtKunde"), 3)
    for node in frames:
        if not least <= (node.number("Value") or 0) <= 720:
            yield node, f"{node.nearest('Value').stated} This traffic has {least} to 720 minutes."


def _stray_stop_text(message: Node) -> Faults:
    for location in message.all(PATH):
        if not {"0009", "0020", "0027"}.intersection(activities(location)):
            yield from ((node, "haltabwText is present.") for node in parameters(location, "haltabwText"))


RULES = (
    Rule(
        "mandatory-parameters", 6001, "3.14.5",
        "A request has marktProdukt, kzLaermschutz and verkehrsArtKunde.",
        "Add it as a NetworkSpecificParameter of the message. A quiet freight train has TRA, 1 and SGV.",
        is_request, lambda message: missing(message, "marktProdukt", "kzLaermschutz", "verkehrsArtKunde"),
    ),
    Rule(
        "parameter-name", 6001, "3.14.3, 3.14.5 to 3.14.7",
        "A parameter has exactly a name that DB defines for its level. AffectedSection has none.",
        "Correct the name, move the parameter between message and location, or leave it out.",
        ordering(REQUEST, CANCELED), _unknown,
    ),
    Rule(
        "parameter-value", 6001, "3.14.5, 3.14.6",
        "A parameter has a value of its list or form.", "Write such a value.",
        is_request, _wrong_value,
    ),
    Rule(
        "parameter-count", 6001, "3.14.5, 3.14.6",
        "A parameter stands no more often than its table allows.", "Leave the repeats out.",
        is_request, _too_often,
    ),
    Rule(
        "parameter-context", 6001, "3.14.5, 3.14.6",
        "Some parameters are only for one product or kind of traffic, or come with another.",
        "Leave it out, or state what it needs.",
        is_request, _out_of_context,
    ),
    Rule(
        "parameter-group", 6001, "3.14.6",
        "The parameters of a steam engine, and those of an alternative train (azch), come as a group.",
        "Add it at this location, or leave the group out.",
        is_request, _incomplete_group,
    ),
    Rule(
        "stop-text", 6001, "3.14.6",
        "haltabwText goes with activity 0009, 0020 or 0027.", "Add the activity, or leave the text out.",
        is_request, _stray_stop_text,
    ),
    Rule(
        "time-frame", 6071, "3.14.5; annex 9",
        "The product RVK, and no other, has a zeitrahmen.", "State it in minutes for RVK, and else leave it out.",
        is_request, _wrong_time_frame,
    ),
    Rule(
        "first-class", 6073, "3.14.6; annex 9",
        "The first location has the train's class.", "Add zggHauptnummer, zggUnternummer and zggKurzbez there.",
        is_request, _no_class,
    ),
    Rule(
        "whole-class", 6072, "3.14.6; annex 9",
        "A class has all three of its parameters.", "Add it at this location.",
        is_request, _incomplete_class,
    ),
)  # fmt: skip
