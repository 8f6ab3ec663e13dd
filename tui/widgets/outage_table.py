"""The table of contingencies, which the overview and the Outages screen share."""

from collections.abc import Callable, Container

from ...metrics.components import MOST_VIOLATIONS_LISTED
from ...metrics.contingencies.result import Contingencies, Contingency
from ...metrics.outage_names import changes_for
from ..number_format import fixed, mw, percent, plural
from ..tones import Tone
from ..view import View
from .table import Column, Table, label_column


def outage_table(title: str, view: Callable[[], View]) -> Table:
    """Rows are name -> Contingency, in the order given: pass the worst first."""

    def loaded(event: Contingency) -> tuple[str | None, float | None]:
        result = view().assessment.contingencies
        return _own_loading(event, result.standing_overloads if isinstance(result, Contingencies) else {})

    return Table(
        title,
        [
            label_column("outage", lambda name: view().labels.outage_in_full(name), 6),
            Column(
                "loading",
                lambda _, event: loaded(event)[1],
                lambda loading: percent(loading) if loading else "-",
                7,
            ),
            Column(
                "on",
                lambda _, event: view().labels.branch(loaded(event)[0] or ""),
                width=5,
                holds_labels=True,
            ),
            Column("low pu", "vm_min", lambda vm: fixed(vm, 3), 6, drop_order=1),
            Column("high pu", "vm_max", lambda vm: fixed(vm, 3), 7, drop_order=3),
            Column("standing", "standing_violations", lambda count: str(count or ""), drop_order=2),
            Column("new trouble", lambda _, event: _new_trouble(event), width=12),
        ],
        tone=lambda _, event: outage_tone(event),
        trip=lambda name, _: trip_changes(name, view()),
    )


def trip_changes(event: str, view: View) -> list[str]:
    return changes_for(event, view.study.settings, view.network)


def outage_tone(event: Contingency) -> Tone:
    if event.status == "unsolved":
        return Tone.FAILED
    return Tone.ALARM if event.new_overloads else Tone.WARNING if causes_trouble(event) else Tone.PLAIN


def causes_trouble(event: Contingency) -> bool:
    return not event.secure or bool(event.standing_overloads)


def _new_trouble(event: Contingency) -> str:
    """What the outage adds to the intact grid's troubles, the worst first."""
    if event.status == "unsolved":
        return "NO SOLUTION" + (f": {mw(event.deficit_mw)}" if event.deficit_of else "")
    parts = [
        _counted(event.new_overloads, "overload"),
        "worse overload" if event.standing_overloads else "",
        f"{mw(event.lost_load_mw)} lost" if event.lost_load_mw > 0 else "",
        f"{mw(event.beyond_capacity_mw)} short" if event.beyond_capacity_mw >= 1 and not event.secure else "",
        _counted(event.new_voltages, "voltage"),
    ]
    return ", ".join(filter(None, parts)) or ("islands" if event.status == "islanded" else "")


def _counted(listed: dict[str, float], noun: str) -> str:
    more = "+" if len(listed) == MOST_VIOLATIONS_LISTED else ""
    return f"{len(listed)}{more} {plural(noun, len(listed))}" if listed else ""


def _own_loading(event: Contingency, standing: Container[str]) -> tuple[str | None, float | None]:
    """The most loaded branch, passing over one that is overloaded already and that the outage leaves alone."""
    if event.status == "unsolved":
        return None, None
    if event.worst_branch and event.worst_branch in standing:
        own = event.new_overloads | event.standing_overloads
        return max(own.items(), key=lambda item: item[1], default=(None, 0.0))
    return event.worst_branch, event.max_loading
