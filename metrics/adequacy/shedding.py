"""Steps 9 to 20 for one state of the network: the load shed, by area and by constraining branch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Floats, Ints
from ...grid.supply.island import Island
from ...grid.supply.joint import added_shedding
from ...grid.supply.line_flows import Exposure
from ...grid.supply.outage_table import outage_table
from ...grid.supply.rules import find_rules

_MOST_PROBED = 48  # lines in one state of the network


class Shedding(NamedTuple):
    lolp: Floats  # (1 + areas,) the system, then each area
    eue_mwh: Floats  # (1 + areas,)
    line_mwh: Floats  # (lines,)
    missed_mwh: float  # seen in the probes but not convolved

    def with_outage(self, chance: float, after: "Shedding", intact: "Shedding") -> "Shedding":
        """Plus the difference that an outage with this chance makes."""
        return Shedding(
            (self.lolp + chance * (after.lolp - intact.lolp)).clip(0, 1),
            (self.eue_mwh + chance * (after.eue_mwh - intact.eue_mwh)).clip(0),
            (self.line_mwh + chance * (after.line_mwh - intact.line_mwh)).clip(0),
            self.missed_mwh + chance * (after.missed_mwh - intact.missed_mwh),
        )


class Accuracy(NamedTuple):
    """How finely one state of the network is evaluated."""

    probes: int
    cells: int  # on the first rule's axis of shedding; the later rules matter less and get fewer
    least_mwh: float  # a line that sheds less than this is passed over


@dataclass(frozen=True, eq=False)
class Areas:
    names: tuple[str, ...]
    of_bus: Ints  # 1 + the place in `names`; one more than the last for a bus in no area

    def totals(self, buses: Ints, mw: Floats) -> Floats:
        """(1 + areas,) the sum over all these buses, then over those in each area."""
        totals = np.bincount(self.of_bus[buses], mw, len(self.names) + 2)[:-1].astype(float)
        totals[0] = mw.sum()
        return totals


def combine_islands(parts: Sequence[Shedding]) -> Shedding:
    """The shedding of the whole grid, from that of islands that fail independently."""
    lolp, eue_mwh, line_mwh, missed_mwh = parts[0]
    for part in parts[1:]:
        lolp, eue_mwh = lolp + (1 - lolp) * part.lolp, eue_mwh + part.eue_mwh
        line_mwh, missed_mwh = line_mwh + part.line_mwh, missed_mwh + part.missed_mwh
    return Shedding(lolp, eue_mwh, line_mwh, missed_mwh)


def generation_shortage(island: Island, areas: Areas) -> Shedding:
    """An island's own lack of generation, shared among its loads by their size."""
    load_mw = areas.totals(island.bus[-len(island.load_mw) :], island.load_mw)
    lolp, eue_mwh = outage_table(island.fleet).shortfall(load_mw[:1])
    return Shedding(lolp * (load_mw > 0), eue_mwh * load_mw / load_mw[0], np.zeros(len(island.limit_mw)), 0.0)


def with_line_limits(
    island: Island, exposed: Exposure, short: Shedding, areas: Areas, accuracy: Accuracy
) -> Shedding:
    """The island's `generation_shortage`, plus what its lines shed."""
    chosen = exposed.shed_mw > max(accuracy.least_mwh, 1e-4 * exposed.shed_mw.max(initial=0))
    if not chosen.any():
        return short
    if chosen.sum() > _MOST_PROBED:
        chosen &= exposed.shed_mw >= np.sort(exposed.shed_mw[chosen])[-_MOST_PROBED]
    rules = find_rules(island, exposed, chosen, accuracy.probes, accuracy.least_mwh)
    load_bus = island.bus[-len(island.load_mw) :]
    shed_in = np.array([areas.totals(load_bus, island.load_mw * sheds) for sheds in rules.sheds])
    lolp, eue_mwh, line_mwh = short.lolp.copy(), short.eue_mwh.copy(), short.line_mwh.copy()
    for rule in range(2, len(rules.rival)):
        chance, added_mwh = added_shedding(
            island.fleet, rules, rule, max(accuracy.cells // (rule - 1) ** 2, 32)
        )
        lolp += chance @ ((shed_in[rule] > 0) & (shed_in[:rule] == 0))
        by_load = added_mwh @ _new_shares(island.load_mw * rules.sheds[rule], rules.sheds[:rule])
        eue_mwh += areas.totals(load_bus, by_load)
        line_mwh += added_mwh @ _new_shares(rules.blame[rule], rules.blame[:rule])
    return Shedding(np.minimum(lolp, min(lolp[0], 1)), eue_mwh, line_mwh, rules.missed_mw)


def _new_shares(own: Floats, earlier: np.ndarray) -> Floats:
    """(earlier rules, items): how a rule's excess over each is shared. Items new to it take all, if any are."""
    new = own * (earlier == 0)
    new[~new.any(axis=1)] = own
    return new / np.maximum(new.sum(axis=1, keepdims=True), 1e-300)
