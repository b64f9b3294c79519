"""The two ways in which a test ends badly."""

from gateway.domain.errors import GatewayError


class Unmet(GatewayError, AssertionError):
    """The system under test did not do what was expected."""

    exit_status = 1


class BadStep(GatewayError):
    """The test itself asks for something that cannot be done."""
