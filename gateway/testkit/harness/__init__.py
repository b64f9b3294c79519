"""The test bench: a gateway among simulated partners, and what a test can expect of it."""
