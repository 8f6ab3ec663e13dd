"""N-1 contingency analysis: what would happen after each outage."""
