"""N-1 contingency analysis as a row of the table of metrics. Light to import."""

from collections.abc import Iterator

from ..labels import Labels
from ..metric import Assess, DefaultAlarm, Metric, as_percent
from ..settings import Settings
from .result import Contingencies, Contingency
from .settings import ContingencySettings


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    yield DefaultAlarm(
        "max_loading",
        "overload after a contingency",
        lambda _, result, labels: _overload_message(result, labels),
        above=1,
        deadband=0.03,
        priority="warning",
    )
    yield DefaultAlarm(
        "unsolved",
        "unsolved contingency",
        lambda _, result, labels: _unsolved_message(result, labels),
        above=0,
        priority="warning",
    )


def _unsolved_events(result: Contingencies) -> list[str]:
    if not result.unsolved:
        return []
    return [name for name, event in result.events.items() if event.status == "unsolved"]


def _overload_message(result: Contingencies, labels: Labels) -> str:
    event, branch = result.worst_event or "", labels.branch(result.worst_branch or "")
    words = f"Losing {labels.outage_in_full(result.row_of(event))} would load {branch} to {as_percent(result.max_loading)}"
    return words + (", and collapse" if result.events[event].status == "unsolved" else "")


def _unsolved_message(result: Contingencies, labels: Labels) -> str:
    (name, event), more = result.worst(1)[0], result.unsolved - 1
    others = f"; {more} more {'has' if more == 1 else 'have'} none" if more else ""
    return f"The grid would have no solution after losing {labels.outage_in_full(name)}: {collapse_in_words(event, labels)}{others}"


def collapse_in_words(event: Contingency, labels: Labels) -> str:
    """Of an unsolved event, such as `35 MW of load too much, at bus ARNE`."""
    if not event.deficit_of:
        return "its deficit is not known"
    amount = f"{event.deficit_mw:,.0f}" if event.deficit_mw >= 10 else f"{max(event.deficit_mw, 0.1):.1f}"
    if not event.collapse_bus:
        return f"none of its {amount} MW of load could be served"
    return f"{amount} MW of {event.deficit_of} too much, at {labels.element(f'bus.{event.collapse_bus}')}"


def _load_assess() -> Assess[Contingencies]:
    from .assess import assess_contingencies

    return assess_contingencies


CONTINGENCIES = Metric(
    name="contingencies",
    settings=ContingencySettings,
    result=Contingencies,
    headlines=(
        "max_loading",
        "vm_min",
        "vm_max",
        "lost_load_mw",
        "beyond_capacity_mw",
        "unsolved",
        "violating",
        "deficit_mw",
    ),
    load_assess=_load_assess,
    default_alarms=_default_alarms,
    labelled_tables={"events": "outage"},
    event_summary="max_loading",
    unevaluated_events=_unsolved_events,
)
