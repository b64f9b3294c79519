"""Applying for a path: joining sub-paths, the checks, and changing or withdrawing the request (3.2 to 3.4.9)."""
