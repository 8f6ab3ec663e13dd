"""Shedding rules: the few linear formulas whose greatest value is the load shed in a state of the units.

Unloading the lines in one state ends at some row of their shedding tables. Around that state, shedding is a
constant plus a weighted sum of the capacity lost, and by duality it is nowhere below that formula. So the
tables are walked in a fixed set of probe states, and the formulas are then convolved over all states.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from .island import Island
from .line_flows import DIRECTIONS, Exposure
from .outage_table import TIE_MW
from .unloading import shadow_prices

_MOST_RULES = 24
_LEAST_PROBES = 4  # for a line
_WORTHWHILE = 0.003  # a rule's gain, as a share of the transmission shedding found so far


class Rules(NamedTuple):
    """Rule 0 sheds nothing, rule 1 is the shortage of generation, and the others follow by importance."""

    all_up_mw: Floats  # (rules,) shed with every unit up; negative where there is that much to spare
    weight: Floats  # (rules, units) MW shed for each MW lost
    sheds: Flags  # (rules, loads)
    blame: Floats  # (rules, lines) in proportion to the shedding that each line causes
    rival: Ints  # (rules,) the earlier rule that it most often overtakes
    missed_mw: float  # the expected shedding seen in the probes that these rules do not give


def find_rules(island: Island, exposed: Exposure, chosen: Flags, probes: int, least_mw: float) -> Rules:
    """`chosen` is (lines, 2): the lines and directions to probe, with about `probes` states among them."""
    capacity_mw, units = island.fleet.capacity_mw, len(island.fleet.capacity_mw)
    lost_mw, chance = _probe_states(island, exposed, chosen, probes)
    prices = np.zeros((2 + len(lost_mw), 1 + len(island.limit_mw)))
    prices[1, 0], prices[2:] = 1.0, shadow_prices(island, capacity_mw - lost_mw)
    prices[np.abs(prices) < 1e-5] = 0.0
    first = np.unique(
        np.round(prices[2:] @ np.sqrt(np.arange(2, 2 + prices.shape[1])), 4), return_index=True
    )[1]
    first = np.concatenate([[0, 1], 2 + first])
    total, by_line = prices[first, 0], prices[first, 1:]
    by_column = total[:, None] + by_line @ island.factors
    limit_mw = np.maximum(island.limit_mw, np.abs(island.offset_mw))
    weight = np.maximum(by_column[:, :units], 0)
    all_up_mw = (
        np.minimum(by_column[:, units:], 1) @ island.load_mw
        - weight @ capacity_mw
        - np.abs(by_line) @ limit_mw
        - by_line @ island.offset_mw
    )
    kept, rival, missed_mw = _most_telling(all_up_mw[:, None] + weight @ lost_mw.T, chance, least_mw)
    found_in = capacity_mw - lost_mw[np.maximum(first[kept] - 2, 0)]
    overload_mw = np.abs(found_in @ island.factors[:, :units].T + island.offset_mw) - limit_mw
    blame = np.abs(by_line[kept]) * np.maximum(overload_mw, 0.01 * limit_mw)
    return Rules(all_up_mw[kept], weight[kept], by_column[kept, units:] > 1 - 1e-4, blame, rival, missed_mw)


def _probe_states(island: Island, exposed: Exposure, chosen: Flags, probes: int) -> tuple[Floats, Floats]:
    """(states, units) MW lost, and the probability that each state stands for.

    A line's states are drawn from the units' rates, tilted until that line sheds load. For half of them they
    are tilted toward its overload at full capacity too, which finds capacity that it bottles up in a shortage.
    """
    capacity_mw, outage_rate, derated_mw, derated_rate = island.fleet
    lines, sides = np.nonzero(chosen)
    factor = np.take(DIRECTIONS, sides)[:, None] * island.factors[lines, : len(capacity_mw)]
    tilt = exposed.shedding_tilt[chosen][:, None] * np.maximum(
        exposed.marginal_factor[chosen][:, None] - factor, 0
    )
    tilt = np.stack([tilt, tilt - exposed.overload_tilt[chosen][:, None] * factor], axis=1)
    tilt = tilt.reshape(2 * len(lines), len(capacity_mw)).clip(-50 / capacity_mw, 50 / capacity_mw)
    down, derated = outage_rate * np.exp(tilt * capacity_mw), derated_rate * np.exp(tilt * derated_mw)
    scale = 1 - outage_rate - derated_rate + down + derated
    share = np.sqrt(exposed.shed_mw[chosen])
    counts = np.repeat(np.maximum(probes * share / share.sum(), _LEAST_PROBES).astype(int) // 2, 2)
    source = np.repeat(np.arange(len(tilt)), counts)
    draw = _even_draws(len(capacity_mw), 1 << len(source).bit_length())[: len(source)] * scale[source]
    lost_mw = np.where(draw < down[source], capacity_mw, (draw < (down + derated)[source]) * derated_mw)
    likelier = np.exp(np.minimum(lost_mw @ tilt.T - np.log(scale).sum(axis=1), 600))
    return lost_mw, 1 / (likelier @ counts)


@lru_cache(maxsize=4)
def _even_draws(units: int, states: int) -> Floats:
    """(states, units) in 0..1. Each run of 16 states has one draw in every sixteenth, for each unit."""
    random = np.random.default_rng(0)
    runs = -(-states // 16)
    strata = random.permuted(np.broadcast_to(np.arange(16.0)[:, None], (runs, 16, units)), axis=1)
    return ((strata + random.random(strata.shape)) / 16).reshape(16 * runs, units)


def _most_telling(shed_mw: Floats, chance: Floats, least_mw: float) -> tuple[Ints, Ints, float]:
    """From (rules, states) shedding: the rules that add most, each one's rival, and what the rest would add."""
    kept, rival, found_mw = [0, 1], [0, 0], 0.0
    covered_mw, most_mw = np.maximum(shed_mw[1], 0), shed_mw.max(axis=0)
    # A rule that sheds little but often matters to LOLP, so a state's first MW counts for more.
    first_mw = 0.1 * (chance @ most_mw) / max(chance @ (most_mw > 0), 1e-300)
    while True:
        excess_mw = shed_mw - covered_mw
        excess_mw[excess_mw < 100 * TIE_MW] = 0
        gain_mw = (excess_mw + (excess_mw > 0) * (first_mw * (covered_mw == 0))) @ chance
        best = int(gain_mw.argmax())
        if gain_mw[best] <= max(_WORTHWHILE * found_mw, least_mw) or len(kept) == 2 + _MOST_RULES:
            return np.array(kept), np.array(rival), float(excess_mw.max(axis=0) @ chance)
        rival.append(
            1 + int(np.bincount(shed_mw[kept[1:]].argmax(axis=0), excess_mw[best] * chance).argmax())
        )
        kept.append(best)
        found_mw += excess_mw[best] @ chance
        covered_mw = np.maximum(covered_mw, shed_mw[best])
