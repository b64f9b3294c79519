"""The sample corridor's settings, with PCS and DB InfraGO on their own interfaces. All values are made up."""

_COMPANIES = ("2180", "9901", "9902", "9903", "9904", "9905")
_CUSTOMER_NUMBERS = ("kundennummerBestellendesEvu", "kundennummerDurchfuehrendesEvu")

DB_PARAMETERS = {
    "marktProdukt": "TRA",
    "kzLaermschutz": "1",
    "verkehrsArtKunde": "SGV",
    "zggHauptnummer": "44",
    "zggUnternummer": "1",
    "zggKurzbez": "KT",
    **{f"{name}@{company}": f"K{company}" for name in _CUSTOMER_NUMBERS for company in _COMPANIES},
}
STRICT_DB: dict[str, object] = {
    "email": "oss@example.org",
    "phone": "+49 69 00000",
    "partners.0080.interface": "db-infrago",
    "partners.0080.parameters": DB_PARAMETERS,
}
STRICT_PCS: dict[str, object] = {"partners.3178.interface": "rne-pcs"}
