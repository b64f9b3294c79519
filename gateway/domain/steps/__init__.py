"""The steps of the process. Each changes a dossier and leaves messages on the desk, or refuses."""
