"""What PCS holds of a dossier."""

from msgspec import Struct

from gateway.domain.model.publication import Published


class PcsRecord(Struct, omit_defaults=True, kw_only=True):
    paths: list[Published] = []
    lights: dict[str, str] = {}
    released: bool = False
    adapting: bool = False
