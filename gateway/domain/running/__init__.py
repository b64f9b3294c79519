"""Running reports: which run each is about, and the punctuality that they add up to."""
