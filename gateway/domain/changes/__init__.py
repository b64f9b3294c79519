"""What follows allocation: bookings, modifications, alterations and cancellations (3.7)."""
