"""What is stored: the dossier, its routes, legs and changes, and the tables of their states."""
