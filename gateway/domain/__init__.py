"""The railway rules. No XML, SQL, HTTP or clock: time is an argument."""
