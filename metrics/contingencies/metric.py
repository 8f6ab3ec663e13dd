"""N-1 contingency analysis as a row of the table of metrics. Light to import."""

from collections.abc import Iterator

from ..metric import Assess, DefaultAlarm, Metric, as_percent
from ..settings import Settings
from .result import Contingencies
from .settings import ContingencySettings


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    yield DefaultAlarm(
        "max_loading",
        "overload after a contingency",
        lambda _, result, labels: (
            f"Losing {result.worst_event} would load {result.worst_branch} to {as_percent(result.max_loading)}"
        ),
        above=1,
        deadband=0.03,
        priority="warning",
    )
    yield DefaultAlarm(
        "unsolved",
        "unsolved contingency",
        lambda _, result, labels: _unsolved_message(result),
        above=0,
        priority="warning",
    )


def _unsolved_events(result: Contingencies) -> list[str]:
    if not result.unsolved:
        return []
    return [name for name, event in result.events.items() if event.status == "unsolved"]


def _unsolved_message(result: Contingencies) -> str:
    names = _unsolved_events(result)
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return f"The grid would have no solution after losing {', '.join(names[:3])}{more}"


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
    ),
    load_assess=_load_assess,
    default_alarms=_default_alarms,
    event_summary="max_loading",
    unevaluated_events=_unsolved_events,
)
