"""Pictures drawn in characters."""
