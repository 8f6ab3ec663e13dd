"""A fault in one drawing must not take down the dashboard, and its alarms with it."""

import logging

log = logging.getLogger(__package__)
log.addHandler(logging.NullHandler())


def report(fault: Exception) -> str:
    """Log the fault, and word it for the place of what could not be drawn."""
    log.error("could not draw", exc_info=fault)
    return f"cannot be shown: internal error, {type(fault).__name__}: {fault}"
