"""The transaction in which dossiers decide. Messages, timers and operators' actions all go through it."""
