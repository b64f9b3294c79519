"""Sends what is in the outbox, in order for each partner and dossier."""
