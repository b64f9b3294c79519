"""Reads and writes the messages about restrictions and running trains. They belong to no dossier, and are no acts."""
