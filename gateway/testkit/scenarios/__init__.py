"""Scenario folders: reading, running, recording and reporting them."""
