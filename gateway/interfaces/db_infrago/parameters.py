"""DB's NetworkSpecificParameters (3.14). It refuses a name that it does not know, or that stands at another level."""

from collections.abc import Mapping

from gateway.domain.acts import Act, Process
from gateway.domain.path import Parameter
from gateway.interfaces.generic import OwnParameters

PRODUCT = "marktProdukt"
APPLICANT_NUMBER, RU_NUMBER = "kundennummerBestellendesEvu", "kundennummerDurchfuehrendesEvu"


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_OF_MESSAGE = _names(
    """marktProdukt kzLaermschutz verkehrsArtKunde verkehrsArtKundeZusatz flexibilitaet betrieblichePrio kzSicherheit
    oedlaKennzeichen baukorridor rabattNr zugKzGo zeitrahmen bPBezeichnungRequest bPBezeichnungReferenceTrain
    bPBezeichnungRoute"""
)
_OF_FIRST_LOCATION = _names(f"{APPLICANT_NUMBER} {RU_NUMBER} zggHauptnummer zggUnternummer zggKurzbez")
_OF_LOCATION = _OF_FIRST_LOCATION | _names(
    """zugKzAk richtungswechselGrund ueberhoehungsfehlbetrag haltabwText gleisNummer abstellung traktionDampf
    fahrtrichtDampf hgRueckDampf richtungDesZugesBeiAbfahrt richtungDesZugesBeiAnkunft geplanteBetriebsstelle
    gefahrgutGanzzug tfzOderLeerfahrt egbNrGueltigBis etcsZugdaten"""
)
# The names for an alternative train all begin so.
_ALTERNATIVE = "azch"
# A modification that is built on DB's own path brings these back.
_WRITTEN_BY_DB = _names(
    """trassenpreis linkLeistungsbeschreibung betroffenheitBau streckenAngabe bahnsteiglaengeNichtAusreich
    entfernungZumNaechstenTlp veroeffentlichungsArt etcsZugartGueltigBis"""
)
_STUDIES = ("FPS", "FZB", "KFB")

OWN = OwnParameters("0080", _OF_MESSAGE, _OF_FIRST_LOCATION)


def is_of_a_location(name: str) -> bool:
    return name in _OF_LOCATION or name.startswith(_ALTERNATIVE)


def unknown_in(act: Act) -> list[str]:
    stated = (*act.parameters, *(each for at in (act.path.locations if act.path else ()) for each in at.parameters))
    known = _OF_MESSAGE | _WRITTEN_BY_DB
    return [each.name for each in stated if each.name not in known and not is_of_a_location(each.name)]


def defaults_for(company: str, settings: Mapping[str, str]) -> dict[str, str]:
    """A name followed by "@2180" is that company's alone, and goes before the plain name."""
    suffix = f"@{company}"
    own = {name.removesuffix(suffix): value for name, value in settings.items() if name.endswith(suffix)}
    return {name: value for name, value in settings.items() if "@" not in name} | own


def with_defaults(stated: tuple[Parameter, ...], defaults: Mapping[str, str]) -> tuple[Parameter, ...]:
    names = {each.name for each in stated}
    return stated + tuple(Parameter(name, value) for name, value in defaults.items() if name not in names)


def of_message(act: Act, settings: Mapping[str, str]) -> tuple[Parameter, ...]:
    """A default that DB does not know stays, so that the trial on arrival shows the mistake."""
    defaults = defaults_for(act.on_behalf_of, settings)
    stated = with_defaults(
        tuple(each for each in act.parameters if each.name in _OF_MESSAGE),
        {name: value for name, value in defaults.items() if not is_of_a_location(name)},
    )
    if act.process is Process.STUDY and not any(each.name == PRODUCT and each.value in _STUDIES for each in stated):
        # A study of a timetable (FPS) needs a CR. Without one, DB can only work out the running time (FZB).
        product = Parameter(PRODUCT, "FPS" if act.planned("CR") else "FZB")
        return (product, *(each for each in stated if each.name != PRODUCT))
    return stated
