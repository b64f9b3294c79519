"""`calendar`: the deadlines of a timetable year."""

from gateway.cli.options import OptionalConfig, Year
from gateway.cli.output import AsJson, print_json, print_table
from gateway.config import load
from gateway.domain.calendar import MILESTONES, Calendar


def calendar(year: Year, as_json: AsJson = False, config: OptionalConfig = None) -> None:
    """The X calendar, and whether each date is set by you, published, or derived from the usual pattern."""
    found = Calendar.of(year, load(config).calendar if config else None)
    if as_json:
        print_json({**found.dates, "year": year, "sources": found.sources})
        return
    rows = (
        (name, f"{day:%a} {day}", step, found.sources[key])
        for key, day in found.dates.items()
        for name, step in [MILESTONES[key]]
    )
    print_table(("", "Date", f"Timetable {year}", "Source"), rows)
    if "derived" in found.sources.values():
        print("RNE agrees the dates anew each year. Check the derived ones, and set any that differ under [calendar].")
