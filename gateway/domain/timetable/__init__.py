"""From a requested run to legs, and from the legs' offers back to one timetable."""
