"""An error in drawing one widget must not take down the dashboard, and its alarms with it."""

import logging

log = logging.getLogger(__package__)
log.addHandler(logging.NullHandler())


def report_drawing_error(error: Exception) -> str:
    """Log the error, and return the words to show in place of what could not be drawn."""
    log.error("could not draw", exc_info=error)
    return f"cannot be shown: internal error, {type(error).__name__}: {error}"
