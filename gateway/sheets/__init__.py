"""Tables as spreadsheets write them: the catalogue and the location list."""
