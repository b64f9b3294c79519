"""What each kind of partner wants beyond the schema. A new kind is one module, and a line in `INTERFACES`."""

from gateway.interfaces.db_infrago import DbInfrago
from gateway.interfaces.generic import Interface
from gateway.interfaces.rne_pcs import RnePcs

__all__ = ["INTERFACES", "Interface"]

INTERFACES: dict[str, type[Interface]] = {each.name: each for each in (Interface, RnePcs, DbInfrago)}
