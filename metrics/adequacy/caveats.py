"""What an adequacy result says in words beside its figures."""

from collections.abc import Iterator

import numpy as np

from ...decode.display import first_few
from ...grid.arrays import Floats
from ..point import OperatingPoint
from .composite import composite_adequacy
from .result import NEGLIGIBLE, AssumedRates, LinearPrograms, Shortfall, Standing
from .standing import Basis, island_deficits_mw
from .supply import supply_of
from .transmission import transmission_of

_MOST_NAMED = 3
_ENOUGH_STATES = 10


def standing_caveats(basis: Basis, standing: Standing, composite: Shortfall) -> Iterator[str]:
    """What is wrong before anything fails, and whether the figures count it."""
    present, names = basis.present, basis.point.network.names
    counted = "so LOLP is 100 %" if standing.in_composite else "which LOLP and EUE leave out"
    yield from _deficits(basis.point)
    if standing.cut_off_mw:
        buses = _worst_first(present.cut_off_mw, names.bus.labels)
        yield f"{_mw(standing.cut_off_mw)} of load has no supply already, at {_listed(buses)}, {counted}"
    if standing.overload_mw:
        branches = _worst_first(basis.blame_mw, names.branch.labels)
        yield (
            f"with every unit up, {_mw(standing.overload_mw)} must be shed whatever the dispatch,"
            f" for the rating of {_listed(branches)}, {counted}"
        )
    by_loading = np.argsort(-present.loading)[: np.count_nonzero(present.loading > 1)].tolist()
    shedding_nothing = {
        row: f"{names.branch.labels[row]} ({100 * present.loading[row]:.0f} %)"
        for row in by_loading
        if not basis.blame_mw[row]
    }
    if relieved := [words for row, words in shedding_nothing.items() if row not in present.ac_only]:
        yield f"overloaded now, and taken as relieved by redispatch: {_listed(relieved)}"
    if unseen := [words for row, words in shedding_nothing.items() if row in present.ac_only]:
        yield f"overloaded now, but not in MW, which is all that is counted here: {_listed(unseen)}"
    if not standing.in_composite and standing.eue_mwh > 0.01 * composite.eue_mwh:
        share = 100 * min(standing.eue_mwh / composite.eue_mwh, 1)
        yield f"{share:.0f} % of the EUE is what failures add on branches that are overloaded already"
    if present.dc_only:
        branches = [names.branch.labels[row] for row in present.dc_only]
        yield f"overloaded only in DC flows, and given the headroom of the power flow: {_listed(branches)}"
    yield from present.caveats


def accuracy_caveats(point: OperatingPoint, composite: Shortfall, lp: LinearPrograms | None) -> Iterator[str]:
    grid, found = point.shared(transmission_of), point.shared(composite_adequacy)
    if not len(grid.lines) and grid.dc.live.any():
        yield "no branch has a rating, so no overload is counted"
    if grid.unwatched_shedding or found.shedding.missed_mwh > 0.05 * composite.eue_mwh:
        yield "congestion is heavy, so the transmission share may be low: --verify checks it"
    if found.left_out:
        yield f"the {found.left_out} least likely component outages are not counted"
    if grid.unwatched and point.settings.component:
        yield f"component outages are held against the {len(grid.lines)} most exposed branches only"
    if lp and lp.sampled and lp.constrained < _ENOUGH_STATES:
        yield f"the network shed load in only {lp.constrained} of the linear programs, so their error bar means little"
    elif lp and abs(lp.eue_mwh - composite.eue_mwh) > max(0.1 * lp.eue_mwh, 3 * lp.eue_error_mwh):
        yield "EUE differs from that of the linear programs by over 10 %"


def assumptions(basis: Basis, rates: AssumedRates | None, composite: Shortfall) -> Iterator[str]:
    point = basis.point
    sentences = list(point.shared(supply_of).assumed)
    if rates and rates.doubled.lolp < NEGLIGIBLE:
        sentences[0] += "; twice as often, the risk would still be negligible"
    elif rates:
        share = max(1 - rates.never_failing.eue_mwh / composite.eue_mwh, 0) if composite.eue_mwh else 0
        sentences[0] += (
            f"; {100 * share:.0f} % of the EUE rests on that,"
            f" and twice as many failures make LOLP {_chance(rates.doubled.lolp)}"
        )
    yield from sentences
    if point.settings.adequacy.basis == "power_flow" and not point.settings.component:
        yield "there are no component records, so no branch fails"
    yield from basis.present.assumed


def _deficits(point: OperatingPoint) -> Iterator[str]:
    grid, labels = point.shared(transmission_of), point.network.names.bus.labels
    if deficits := island_deficits_mw(point):
        buses = [
            labels[grid.dc.reference[island]] for island in sorted(deficits, key=lambda at: -deficits[at])
        ]
        where = f" in the island of bus {_listed(buses)}" if len(grid.islands) > 1 else ""
        yield f"the running units are {_mw(sum(deficits.values()))} short of the load{where}, so LOLP is 100 %"


def _worst_first(mw: Floats, labels: tuple[str, ...]) -> list[str]:
    return [labels[row] for row in np.argsort(-mw, kind="stable")[: np.count_nonzero(mw)].tolist()]


def _listed(names: list[str]) -> str:
    return first_few(names, _MOST_NAMED)


def _chance(value: float) -> str:
    return f"{100 * value:.3g} %" if value >= 1e-4 else f"{value:.1e}".replace("e-0", "e-")


def _mw(value: float) -> str:
    return f"{value:,.0f} MW" if value >= 100 else f"{value:.3g} MW"
