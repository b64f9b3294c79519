"""Everything that only reads: views, lists and reports, from the database or from a user's files."""
