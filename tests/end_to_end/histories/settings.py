"""The settings and catalogue of a layout, as the files that a user would write."""

from tests.end_to_end.histories.network import DAY, DB, LAYOUTS, PAPS, PCS, SNCF, US

_PARTNERS = {
    PCS: 'role = "pcs"',
    DB: 'role = "im"\ncountries = ["DE"]\nchanges_via = "both"',
    SNCF: 'role = "im"\ncountries = ["FR"]\nchanges_via = "both"',
}
_DB_PARAMETERS = {
    "marktProdukt": "TRA",
    "kzLaermschutz": "1",
    "verkehrsArtKunde": "SGV",
    "kundennummerBestellendesEvu": "12345",
    "kundennummerDurchfuehrendesEvu": "12345",
    "zggHauptnummer": "44",
    "zggUnternummer": "1",
    "zggKurzbez": "KT",
}


def write_settings(folder, interfaces, name):
    layout = LAYOUTS[name]
    lines = [f'company = "{US}"', 'corridor = "RFC4"', 'catalogue = "catalogue.csv"', 'email = "desk@example.org"']
    if DB in interfaces:
        lines.append('phone = "+49 221 0"')
    lines += ["[sandbox]", "[[borders]]", f"points = {list(layout.border)}", "min_minutes = 5", "max_minutes = 180"]
    for company, role in _PARTNERS.items():
        lines += ["[[partners]]", f'company = "{company}"', f'name = "Partner {company}"', role]
        lines += [f'url = "http://127.0.0.1:9000/{company}"', 'schema = "sector-3.5"', f'token = "history-{company}"']
        if company in interfaces:
            lines.append(f'interface = "{interfaces[company]}"')
        if company == DB and DB in interfaces:
            lines += [f'parameters.{name} = "{value}"' for name, value in _DB_PARAMETERS.items()]
    (folder / "catalogue.csv").write_text("\n".join(_catalogue(layout)))
    (folder / "gateway.toml").write_text("\n".join(lines))
    return folder / "gateway.toml"


def _catalogue(layout):
    yield "pap_id,corridor,im,from,to,km,departure,arrival,weekdays,valid_from,valid_to,kind,product,capacity"
    for pap in PAPS:
        for n, point in enumerate(layout.line):
            if point.on_pap:
                times = ",".join(f"{each % DAY // 60:02}:{each % 60:02}" for each in layout.published(pap, n))
                section = f"{point.im},{point.place},{layout.line[n + 1].place},{point.minutes}"
                for product in ("annual", "reserve"):
                    yield f"{pap},RFC4,{section},{times},1234567,2027-12-12,2028-12-09,fix,{product},1"
