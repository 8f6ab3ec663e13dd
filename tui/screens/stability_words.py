"""The stability screen's summary lines and table columns."""

import math
from collections.abc import Callable

from rich.text import Text

from ...metrics.components import HOURS_A_YEAR
from ...metrics.stability.result import EventRisk, Stability, StabilityLimits
from ..figures import duration, fixed, known, mw, percent, probability, significant
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.risk_contour import amount
from ..widgets.table import Column
from .stability_plots import FAULT_NAMES

_MOST_NAMED = 3


def summary(result: Stability, tone: Tone) -> list[Line]:
    horizon = "a year" if result.horizon_hours == HOURS_A_YEAR else duration(result.horizon_hours * 3600)
    bound = "≥ " if result.unevaluated and known(result.risk) else ""
    bound += "~" * bool(result.assumed and known(result.risk))
    if tone is Tone.PLAIN:
        tone = Tone.WARNING if result.unevaluated else Tone.STRONG
    words = [f"in {horizon}" + "".join(f", {condition}" for condition in result.conditions)]
    if result.threshold is not None:
        words.append(f"threshold {significant(result.threshold)}")
    if result.unevaluated:
        words.append(f"{result.unevaluated} of {len(result.events)} events not evaluated")
    elif result.worst_event:
        words.append(f"most from {result.worst_event}")
    lines: list[Line] = [
        Text.assemble(" ", tone.marked(f"Risk {bound}{significant(result.risk)}"), " ", "; ".join(words))
    ]
    gains = [f"{text} of {name}" for name, limits in result.limits.items() if (text := _freed(limits))]
    return [*lines, f" Risk-based limits free {', '.join(gains[:3])}"] if gains else lines


def machines_note(result: Stability) -> Line:
    screened = f"worst of {result.screened_lines} lines; " if result.screened_lines else ""
    counted = Tone.QUIET(f"{screened}{result.machines} machines" if result.machines else "")
    netted = f"{result.netted_units} netted into load"
    return Text.assemble(counted, " ", Tone.ASSUMED.marked(netted)) if result.netted_units else counted


def limits_tone(_: str, limits: StabilityLimits) -> Tone:
    """The risk-based limit is the one to keep to, where the study has a threshold."""
    limit = limits.deterministic if limits.risk_based is None else limits.risk_based
    return Tone.PLAIN if limits.present <= limit and not limits.needs_raising else Tone.WARNING


def _limit(limits: StabilityLimits, value: float | None) -> str:
    if value is None:
        return "no threshold"
    if math.isnan(value):
        return "none is safe"
    return ("≥ " if value >= limits.searched_to else "") + amount(value, limits.unit)


def _freed(limits: StabilityLimits) -> str:
    if limits.risk_based is None or not limits.risk_based > limits.deterministic or limits.needs_raising:
        return ""
    bound = "≥ " if limits.risk_based >= limits.searched_to else ""
    return bound + amount(limits.risk_based - limits.deterministic, limits.unit)


def _milliseconds(seconds: float) -> str:
    return "> 1 s" if math.isinf(seconds) else fixed(1000 * seconds, 0, "ms")


def _of_fault(table: str, fault: str) -> Callable[[str, EventRisk], float]:
    return lambda _, event: getattr(getattr(event, table), fault)


def _remark(_: str, event: EventRisk) -> str:
    """The notes at the foot say why an event has no figures."""
    if event.status != "ok":
        return "line is out" if event.risk == 0 else event.status
    if len(event.units) <= _MOST_NAMED:
        return ", ".join(event.units)
    buses = list(dict.fromkeys(unit.partition(":")[0] for unit in event.units))
    return f"{len(event.units)} at {', '.join(buses[:_MOST_NAMED])}{'…' * (len(buses) > _MOST_NAMED)}"


EVENT_COLUMNS = (
    Column("event", width=12),
    Column("risk", "risk", significant, 7),
    *(Column(name, _of_fault("risk_by_fault", fault), significant, 7) for fault, name in FAULT_NAMES.items()),
    *(
        Column(f"{name[0]}-ph line", _of_fault("unstable_share", fault), percent, 6, 5)
        for fault, name in FAULT_NAMES.items()
    ),
    Column("per year", "rate_per_year", significant, 6, 6),
    Column("chance", "probability", lambda value: probability(value) if value else "0", 8, 4),
    Column("lost", "lost_mw", mw, 7, 3),
    Column("clears", "clearing_s", _milliseconds, 6, 2),
    Column("critical", "critical_clearing_s", _milliseconds, 6, 1),
    Column("units lost", _remark, width=6),
)
LIMIT_COLUMNS = (
    Column("parameter"),
    Column("now", lambda _, limits: amount(limits.present, limits.unit), str),
    Column("deterministic", lambda _, limits: _limit(limits, limits.deterministic), str),
    Column("risk-based", lambda _, limits: _limit(limits, limits.risk_based), str),
    Column("frees", lambda _, limits: "too low now" if limits.needs_raising else _freed(limits), str, 6),
)
MODE_COLUMNS = (
    Column("mode", width=4),
    Column("frequency", "hz", lambda hz: fixed(hz, 2, "Hz")),
    Column("damping", "damping", percent),
    Column("units that take part", lambda _, mode: ", ".join(mode.units)),
)
