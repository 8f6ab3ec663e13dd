"""The power flow as a row of the table of metrics. Light to import."""

from collections.abc import Iterator

from ...grid.powerflow.settings import PowerFlowTable
from ..metric import Assess, DefaultAlarm, Metric, as_percent
from ..settings import Settings
from .result import PowerFlowResult


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    yield DefaultAlarm(
        "branches/*/loading",
        "overloaded branch",
        lambda key, branch, labels: (
            f"Branch {labels.branch(key)} is at {as_percent(branch.loading)} of its rating"
        ),
        above=1,
        deadband=0.02,
    )
    yield DefaultAlarm(
        "buses/*/vm_excess",
        "low voltage",
        lambda key, bus, labels: (
            f"Voltage at {labels.element(f'bus.{key}')} is low: {bus.vm:.3f} pu, limit {bus.vm - bus.vm_excess:.3f}"
        ),
        below=-0.005,
        deadband=0.004,
    )
    # Only a warning, and with more room, because real cases sit at their upper limits.
    yield DefaultAlarm(
        "buses/*/vm_excess",
        "high voltage",
        lambda key, bus, labels: (
            f"Voltage at {labels.element(f'bus.{key}')} is high: {bus.vm:.3f} pu, limit {bus.vm - bus.vm_excess:.3f}"
        ),
        above=0.02,
        deadband=0.015,
        priority="warning",
    )
    yield DefaultAlarm(
        "lost_load_mw",
        "lost load",
        lambda _, flow, labels: f"{flow.lost_load_mw:,.1f} MW of load has no supply",
        above=0.01,
    )
    yield DefaultAlarm(
        "beyond_capacity_mw",
        "generation short",
        lambda _, flow, labels: (
            f"The reference bus gives {flow.beyond_capacity_mw:,.0f} MW more than its units can"
        ),
        above=1,
        deadband=0.9,
        priority="warning",
    )


def _load_assess() -> Assess[PowerFlowResult]:
    from .assess import assess_powerflow

    return assess_powerflow


POWERFLOW = Metric(
    name="powerflow",
    settings=PowerFlowTable,
    result=PowerFlowResult,
    headlines=(
        "load_mw",
        "losses_mw",
        "lost_load_mw",
        "beyond_capacity_mw",
        "max_loading",
        "vm_min",
        "vm_max",
    ),
    load_assess=_load_assess,
    default_alarms=_default_alarms,
    labelled_tables={"buses": "bus", "branches": "branch", "gens": "gen"},
)
