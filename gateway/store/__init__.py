"""What the gateway keeps: one module for each table, whose functions work in the caller's transaction."""
