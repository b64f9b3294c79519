"""From the IMs' offers to the applicants' acceptance (3.4.19 to 3.4.22)."""
