from tests.service.conftest import gateway, open_gateway, peer, url

__all__ = ["gateway", "open_gateway", "peer", "url"]
