"""A history's state in one line and one number, as monitoring systems expect."""

from datetime import UTC, datetime
from typing import NamedTuple

from ..decode.display import printable
from .history.clock import iso
from .history.reader import History

FINE, WARNING, ALARM, UNKNOWN = range(4)


class Health(NamedTuple):
    code: int
    line: str


def health(history: History) -> Health:
    """An alarm counts while it is active and not shelved, acknowledged or not."""
    status, span = history.status(), history.span()
    active = [alarm for alarm in history.alarms() if alarm.active and alarm.state != "shelved"]
    alarms, warnings = (
        sum(len(a.each) for a in active if a.priority == kind) for kind in ("alarm", "warning")
    )
    facts = f"{alarms} alarm(s), {warnings} warning(s); "
    facts += f"last snapshot {iso(span.last)}" if span.last else "no snapshot assessed"
    if status.state == "stale":
        silent = (datetime.now(UTC) - status.beat).total_seconds()
        code, verdict = UNKNOWN, f"STALE: {status.activity}; last heard {silent:.0f} s ago"
    elif not status.alive:
        code, verdict = UNKNOWN, f"STALE: no engine is running ({status.state}: {status.activity})"
    elif status.mode != "live":
        code, verdict = UNKNOWN, f"UNKNOWN: the engine is running a {status.mode}, not watching a feed"
    elif status.feed_stale and not status.trouble:
        code, verdict = UNKNOWN, f"STALE: nothing new from {status.feed}"
    elif not (span.last and (status.state == "running" or status.trouble)):
        code, verdict = UNKNOWN, f"UNKNOWN: {status.trouble or status.activity}"
    elif active:
        worst = min(active, key=lambda alarm: alarm.priority != "alarm")
        code, verdict = ALARM if alarms else WARNING, f"{worst.priority.upper()}: {worst.message}"
    else:
        code, verdict = FINE, "OK: all is within limits"
    simulated = " (simulated)" if status.simulated else ""
    # `|` would start Nagios's performance data.
    return Health(code, printable(f"{verdict}; {facts}{simulated}").replace("|", "/"))
