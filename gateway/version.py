"""The release that is running. The package's metadata takes its number from here."""

VERSION = "0.4.0"
