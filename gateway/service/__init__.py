"""Everything that writes. `gateway.py` wires the parts together."""
