"""What each kind of partner wants beyond the schema."""
