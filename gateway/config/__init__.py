"""The settings file."""

from gateway.config.loading import load
from gateway.config.parts import Alerts, Delivery, Limits, Mail, Operator, Partner, Proxy, Sandbox, Tls
from gateway.config.settings import Settings

__all__ = [
    "Alerts",
    "Delivery",
    "Limits",
    "Mail",
    "Operator",
    "Partner",
    "Proxy",
    "Sandbox",
    "Settings",
    "Tls",
    "load",
]
