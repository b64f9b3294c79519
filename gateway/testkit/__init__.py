"""The kit for integration testers: simulated partners, scenarios, and comparison by meaning."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.testkit.errors import Unmet
    from gateway.testkit.harness.bench import Bench
    from gateway.testkit.messages.comparison import differences
    from gateway.testkit.messages.message import Message
    from gateway.testkit.partners.options import Behaviour, Variation
    from gateway.testkit.partners.tls import PartnerTls
    from gateway.testkit.scenarios.runner import replay

__all__ = ["Behaviour", "Bench", "Message", "PartnerTls", "Unmet", "Variation", "differences", "replay"]

_HOMES = {
    "Behaviour": "partners.options",
    "Bench": "harness.bench",
    "Message": "messages.message",
    "PartnerTls": "partners.tls",
    "Unmet": "errors",
    "Variation": "partners.options",
    "differences": "messages.comparison",
    "replay": "scenarios.runner",
}


def __getattr__(name: str) -> object:
    # pytest imports this package in every run for its plugin, and must not pay for the whole gateway.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
