"""From a feed's bytes to readings: a time, and values by key."""
