"""Stability risk as a row of the table of metrics, with the check of its settings. Light to import."""

import math
from collections.abc import Iterator
from itertools import pairwise

import msgspec

from ...errors import InputError, at, suggestion
from ...grid.model.network import Network
from ..metric import Assess, DefaultAlarm, Metric
from ..name_checks import check_distinct, known_name
from ..settings import Settings
from .event_names import event_label
from .result import Stability
from .settings import IMPACT_FACTORS, LONGEST_FAULT_S, StabilityEvent, StabilitySettings


def check_stability(settings: Settings, network: Network) -> None:
    """Raises `InputError`, naming the key, if the settings do not fit the case."""
    table = settings.stability
    check_distinct("stability.event", (event.name for event in table.event))
    _check_machines(settings, network)
    if not math.isclose(total := sum(msgspec.structs.astuple(table.fault_shares)), 1, abs_tol=1e-3):
        raise InputError(f"stability.fault_shares: they add up to {total:g}, not 1")
    if not -1 < table.min_damping < 1:
        raise InputError("stability.min_damping: it is a fraction, such as 0.03 for 3 %")
    with at("stability.axes"):
        if table.axes and len({known_name(axis, settings.parameter, "parameter") for axis in table.axes}) < 2:
            raise InputError("name two different parameters")
    with at("stability.screening"):
        _check_clearing(table.screening.clearing_cycles, settings)
    if table.event and table.peak_mw is None and not len(network.buses):
        raise InputError("stability.peak_mw: a study with no case needs it, to scale the impacts")
    for event in table.event:
        with at(f"stability.event '{event.name}'"):
            _check_event(event, settings, network)
    for condition in table.condition:
        with at(f"stability.condition '{condition.name}'"):
            name = known_name(condition.parameter, settings.parameter, "parameter")
            if settings.parameter[name].value is None:
                raise InputError(f"parameter '{name}' must be a fed one, with a `value`")
            for listed in condition.events:
                known_name(listed, (event.name for event in table.event), "event")


def _check_machines(settings: Settings, network: Network) -> None:
    seen = set()
    for machine in settings.machine:
        with at(f"machine {machine.gen}"):
            row = network.names.gen.row(str(machine.gen))
            if row in seen:
                raise InputError(f"generator {network.names.gen.labels[row]} has a machine already")
            seen.add(row)


def _check_event(event: StabilityEvent, settings: Settings, network: Network) -> None:
    for impact in event.impacts:
        if isinstance(impact, str) and impact not in IMPACT_FACTORS:
            advice = suggestion(impact, IMPACT_FACTORS) or f"; use {', '.join(IMPACT_FACTORS)} or a number"
            raise InputError(f"impacts: there is no impact '{impact}'{advice}")
    if isinstance(event.lost_mw, str):
        with at("lost_mw"):
            known_name(event.lost_mw, settings.parameter, "parameter")
    if event.parameter is not None:
        known_name(event.parameter, settings.parameter, "parameter")
    if (event.curves is None) == (event.branch is None):
        raise InputError("give either `parameter` and `curves`, or a `branch` to simulate")
    if event.branch is not None:
        network.names.branch.find(event.branch)
        _check_clearing(event.clearing_cycles, settings)
        return
    if event.parameter is None or event.lost_mw is None:
        raise InputError(f"an event with curves needs `{'lost_mw' if event.parameter else 'parameter'}`")
    if not event.curves:
        raise InputError("curves: give one for at least one type of fault")
    for fault, points in event.curves.items():
        if not points or any(low[0] >= high[0] for low, high in pairwise(points)):
            raise InputError(f"curves.{fault}: give [value, share] points with the values rising")


def _check_clearing(cycles: float, settings: Settings) -> None:
    if cycles / settings.frequency_hz > LONGEST_FAULT_S:
        raise InputError(f"clearing_cycles: {cycles:g} is over {LONGEST_FAULT_S:g} s, the longest simulated")


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    if (threshold := settings.stability.threshold) is not None:
        yield DefaultAlarm(
            "risk",
            "stability risk",
            lambda _, result, labels: (
                f"Stability risk is {result.risk:.3g}, threshold {threshold:.3g}; "
                f"most from {event_label(result.worst_event or 'no event', labels)}"
            ),
            above=threshold,
            deadband=0.05 * threshold,
        )


def _unevaluated_events(result: Stability) -> list[str]:
    return [name for name, event in result.events.items() if math.isnan(event.risk)]


def _load_assess() -> Assess[Stability]:
    from .assess import assess_stability

    return assess_stability


STABILITY = Metric(
    name="stability",
    settings=StabilitySettings,
    result=Stability,
    headlines=(
        "risk",
        "threshold",
        "unevaluated",
        "shortest_clearing_s",
        "limits/*/deterministic",
        "limits/*/risk_based",
    ),
    load_assess=_load_assess,
    check=check_stability,
    default_alarms=_default_alarms,
    needs_case=False,  # events with curves from an off-line study need no network
    event_summary="risk",
    unevaluated_events=_unevaluated_events,
)
