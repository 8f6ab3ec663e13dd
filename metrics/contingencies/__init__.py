"""What would happen after each outage."""
