"""Takes partners' messages in: reads, journals and decides them, and commits before they are acknowledged."""
