"""The kit for integration testers: simulated partners, scenarios, and comparison by meaning."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.testkit.bench import Bench
    from gateway.testkit.comparison import differences
    from gateway.testkit.errors import Unmet
    from gateway.testkit.message import Message
    from gateway.testkit.options import Behaviour, Variation
    from gateway.testkit.runner import replay

__all__ = ["Behaviour", "Bench", "Message", "Unmet", "Variation", "differences", "replay"]

_HOMES = {
    "Behaviour": "options",
    "Bench": "bench",
    "Message": "message",
    "Unmet": "errors",
    "Variation": "options",
    "differences": "comparison",
    "replay": "runner",
}


def __getattr__(name: str) -> object:
    # pytest imports this package in every run for its plugin, and must not pay for the whole gateway.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
