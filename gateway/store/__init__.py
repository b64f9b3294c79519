"""The database. Each module serves one subject, and its functions work in the caller's transaction."""
