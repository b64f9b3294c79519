"""What `pcs-gateway demo` shows: one train from request to booking, and a whole year."""
