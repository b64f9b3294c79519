"""Intake, delivery and timers: the only place that joins the domain, the wire and the store."""
