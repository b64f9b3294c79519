"""Who gets a PaP section that too many want."""
