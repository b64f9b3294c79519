"""Temporary capacity restrictions and disturbances: what they are, what they hit, and who is told."""
