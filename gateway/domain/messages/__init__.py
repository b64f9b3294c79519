"""The messages that a dossier sends, and which part of it a message is about."""
