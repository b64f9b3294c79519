"""HTTP: the SOAP routes, the JSON API and the console."""
