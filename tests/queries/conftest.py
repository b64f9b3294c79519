from tests.service.conftest import gateway, open_gateway, peer

__all__ = ["gateway", "open_gateway", "peer"]
