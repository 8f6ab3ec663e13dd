"""MATPOWER's case formats."""
