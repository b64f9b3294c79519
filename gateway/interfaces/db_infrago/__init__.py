"""DB InfraGO's ordering system, by "EVU-Schnittstelle des Bestellsystems" 4.6. A bare number is a section of annex 1.

DB deals with applicants only, so the gateway writes in the name of each leg's applicant.
"""

from gateway.interfaces.db_infrago.interface import DbInfrago

__all__ = ["DbInfrago"]
