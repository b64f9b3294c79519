"""Messages as a tester handles them: loaded, edited, compared and anonymised."""
