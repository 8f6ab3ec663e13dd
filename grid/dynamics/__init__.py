"""Transient and small-signal stability: machine models, faults, swing curves and modes."""
