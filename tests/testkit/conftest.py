# Named here too, so that the tests run in a checkout that is not installed.
from gateway.testkit.plugin import pcs_bench, pcs_settings

__all__ = ["pcs_bench", "pcs_settings"]
