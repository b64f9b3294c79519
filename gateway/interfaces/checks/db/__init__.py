"""What DB InfraGO takes from a railway, by "EVU-Schnittstelle des Bestellsystems" 4.6.3.

In the tables, a source that begins with a number is a section of annex 1.
"""

from gateway.interfaces.checks.db import (
    activities,
    calendars,
    identifiers,
    locations,
    messages,
    objects,
    parameters,
    times,
    train,
)

# Annex 9's codes for what is no XML, and for what the schema refuses.
UNREADABLE, AGAINST_SCHEMA = 6086, 6087

RULES = tuple(
    rule._replace(source=f"annex 1, {rule.source}") if rule.source[0].isdigit() else rule
    for topic in (messages, identifiers, parameters, locations, times, activities, train, calendars, objects)
    for rule in topic.RULES
)
