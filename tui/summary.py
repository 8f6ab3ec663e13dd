"""The headline figures in an operator's words: the rows of the overview and of the what-if."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from msgspec import structs
from rich.text import Text

from ..metrics.adequacy.result import Adequacy
from ..metrics.contingencies.result import Contingencies
from ..metrics.cts.result import Cts
from ..metrics.olb.result import Olb
from ..metrics.powerflow.result import PowerFlowResult
from ..metrics.records import Result
from ..metrics.stability.result import Stability
from ..metrics.trm.result import Trm
from ..monitor.assessment import Assessment
from .figures import fixed, known, mw, percent, probability, pu, significant
from .tones import Tone
from .widgets.lines import Line


@dataclass(frozen=True)
class Row:
    label: str
    path: str  # of the headline, below the result
    value: float | None
    show: Callable[[float | None], str]
    why: Line
    worse: int  # 1 where more is worse, -1 where less is, 0 where neither
    watches: tuple[str, ...] = ()  # the paths whose alarms mark this row, if not just its own
    exact: bool = False  # what the result assumes does not bear on this figure
    rival: bool = False  # one of several alike, of which a short screen shows the worst
    member: str = ""
    result: Any = None

    @property
    def metric(self) -> str:
        return METRICS[self.member][0]

    @property
    def figure(self) -> Text:
        """The value, with `~` where it rests on assumed data and `*` where it has a caveat."""
        if not isinstance(self.result, Result):
            status = self.result.status if self.result else "…"
            return Tone.FAILED("FAILED") if status == "failed" else Tone.QUIET(status)
        words = self.show(self.value) + "*" * bool(self.result.caveats)
        return Tone.ASSUMED(f"~{words}") if self.result.assumed and not self.exact else Text(words)

    def change_from(self, before: float | None) -> str:
        if before is None or self.value is None or not (known(before) and known(self.value)):
            return ""
        if self.show(before) == self.show(self.value):
            return "="
        return f"{'▲' if self.value > before else '▼'} {self.show(abs(self.value - before))}"


def summary(assessment: Assessment) -> dict[str, Row]:
    """Rows by their full paths. A result with no figures has one row, under its own name."""
    rows = {}
    for member, (_, _, rows_of) in METRICS.items():
        result = getattr(assessment, member)
        if isinstance(result, Result):
            for row in rows_of(result):
                watches = tuple(f"{member}/{path}".rstrip("/") for path in row.watches or (row.path,))
                rows[f"{member}/{row.path}"] = replace(row, member=member, result=result, watches=watches)
        else:
            why = result.reason if result else "not assessed"
            rows[member] = Row("", "", None, fixed, why, 0, member=member, result=result)
    return rows


def _with_unsolved(count: int, words: str) -> Line:
    return Text.assemble(Tone.FAILED(f"{count} UNSOLVED"), f"; else {words}") if count else words


def _grid(flow: PowerFlowResult) -> Iterator[Row]:
    lost = Tone.ALARM(f"{mw(flow.lost_load_mw)} LOST") + " " if flow.lost_load_mw else ""
    islands = f"{flow.islands} islands, " * (flow.islands > 1)
    why = Text.assemble(lost, f"{islands}losses {mw(flow.losses_mw)}")
    yield Row("load", "load_mw", flow.load_mw, mw, why, 0, ("lost_load_mw", "beyond_capacity_mw", "load_mw"))
    lowest = min(flow.buses, key=lambda bus: (not known(flow.buses[bus].vm), flow.buses[bus].vm))
    why = f"bus {lowest}, the lowest; highest {pu(flow.vm_max)}"
    yield Row(
        "voltage", "vm_min", flow.vm_min, pu, why, -1, ("buses", "vm_min", "vm_max", "voltage_violations")
    )
    loading, why = (
        (flow.max_loading, f"branch {flow.worst_branch}")
        if flow.worst_branch
        else (None, "no branch is rated")
    )
    yield Row("loading", "max_loading", loading, percent, why, 1, ("max_loading", "branches"))


def _outages(outages: Contingencies) -> Iterator[Row]:
    where = (
        f"{outages.worst_branch} after {outages.worst_event}"
        if outages.worst_branch
        else "no branch is rated"
    )
    why = _with_unsolved(outages.unsolved, f"{where}; {outages.violating} of {outages.count} add violations")
    yield Row(
        "worst",
        "max_loading",
        outages.max_loading if outages.worst_branch else None,
        percent,
        why,
        1,
        ("",),
        exact=True,
    )


def _transfers(trm: Trm) -> Iterator[Row]:
    for name, transfer in trm.transfers.items():
        why, path = f"{transfer.limit}, TRM {mw(transfer.trm_mw)}", f"transfers/{name}"
        yield Row(name, f"{path}/atc_mw", transfer.atc_mw, mw, why, -1, (path,), rival=True)


def _boundary(olb: Olb) -> Iterator[Row]:
    # "secure" speaks only of the limits that the study lists, and would mislead beside an overload.
    # The other states come first, where a narrow screen cannot cut them off.
    why = f"{olb.state}; " * (olb.state != "secure") + f"{mw(olb.margin_mw)} to {olb.limit}"
    watches = "margin_share", "margin_mw", "margin_sigmas", "state_level", "outage_probability"
    yield Row("load margin", "margin_share", olb.margin_share, percent, why, -1, watches, exact=True)
    if worst := olb.worst:
        why = f"{structs.replace(worst.limit, contingency=worst.name)}; {mw(worst.margin_mw)}"
        yield Row(
            "after outage",
            "worst/margin_share",
            worst.margin_share,
            percent,
            why,
            -1,
            ("worst", "contingencies"),
            exact=True,
        )


def _sections(cts: Cts) -> Iterator[Row]:
    for name, section in cts.sections.items():
        causes = [f"after {section.worst_event}"] if section.worst_event else []
        causes += [f"losing {section.severed_by} would open it"] if section.severed_by else []
        causes += [
            f"now {percent(section.loading)}",
            f"risk {'~' * bool(cts.assumed)}{significant(section.risk)}",
        ]
        path, why = f"sections/{name}", "; ".join(causes)
        row = Row(name, f"{path}/max_loading", section.max_loading, percent, why, 1, (path,))
        yield replace(row, exact=not section.assumed, rival=True)


def _stability(stability: Stability) -> Iterator[Row]:
    why = stability.worst_event or "no event is unstable"
    if stability.unevaluated:
        why = Text.assemble(
            Tone.FAILED(f"{stability.unevaluated} NOT JUDGED"), f" {stability.worst_event or ''}"
        )
    yield Row("risk", "risk", stability.risk, significant, why, 1, ("",))


def _adequacy(adequacy: Adequacy) -> Iterator[Row]:
    causes = [f"reserve {mw(adequacy.reserve_mw)}"]
    causes += [f"area {adequacy.worst_area}"] if adequacy.worst_area else []
    causes += [f"branch {adequacy.worst_branch}"] if adequacy.worst_branch else []
    label = f"LOLP in {adequacy.lead_hours:g} h" if adequacy.lead_hours else "LOLP"
    yield Row(label, "composite/lolp", adequacy.composite.lolp, probability, ", ".join(causes), 1, ("",))


# A result's name on screen, the key of its screen, and its rows.
METRICS: dict[str, tuple[str, str, Callable[[Any], Iterator[Row]]]] = {
    "powerflow": ("Grid", "7", _grid),
    "contingencies": ("Outages", "9", _outages),
    "trm": ("Transfer", "2", _transfers),
    "olb": ("Boundary", "3", _boundary),
    "cts": ("Sections", "4", _sections),
    "stability": ("Stability", "5", _stability),
    "adequacy": ("Adequacy", "6", _adequacy),
}
