"""Where and when trains run, in the small form that restrictions and running reports are compared with."""
