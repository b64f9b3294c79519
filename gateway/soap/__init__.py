"""The TAF TSI Common Interface: its SOAP envelopes, its replies and a client."""
