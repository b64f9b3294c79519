"""Where the shipped schemas and fixtures are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE.parent if (_PACKAGE.parent / "xsd" / "profile.xsd").is_file() else _PACKAGE / "data"

XSD = _ROOT / "xsd"
FIXTURES = _ROOT / "fixtures"
