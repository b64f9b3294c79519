"""Writes path requests from a timetable or from a published PaP."""
