"""The states over which `--verify` solves linear programs: the likeliest enumerated, the rest sampled."""

from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from ...grid.arrays import Floats, Ints
from ...grid.supply.outage_table import TIE_MW
from ..components import without
from ..point import OperatingPoint
from ..records import Progress
from .composite import listed_outages
from .programs import SheddingProgram
from .result import LinearPrograms, Shortfall
from .supply import supply_of

UP, DERATED, DOWN = range(3)
_WORK = 150_000  # programs times buses


def linear_programs(
    point: OperatingPoint, generation: Shortfall, progress: Progress, programs: int | None = None
) -> LinearPrograms:
    """Each program gives what its state sheds beyond the shortage of generation, whose mean is known exactly."""
    supply, outages = point.shared(supply_of), listed_outages(point)
    fleet, units = supply.fleet, len(supply.gen)
    derated = np.append(fleet.derated_rate, np.zeros(len(outages)))
    down = np.append(fleet.outage_rate, [chance for _, chance in outages])
    rates = np.column_stack([(1 - derated - down).clip(0), derated, down])  # (units + components, 3)
    lost_mw = np.zeros(rates.shape)
    lost_mw[:units, DERATED], lost_mw[:units, DOWN] = fleet.derated_mw, fleet.capacity_mw
    reserve_mw = float(fleet.capacity_mw.sum() - supply.demand_mw.sum())
    programs = programs or min(max(_WORK // len(point.network.buses), 32), 4000)

    listed, complete = _enumerated(rates, programs)
    drawn, weight = listed[:0], np.empty(0)
    if not complete:
        drawn, weight = _sampled(rates, _proposals(rates, lost_mw, units, reserve_mw), programs - len(listed))
    states, place = np.unique(np.concatenate([listed, drawn]), axis=0, return_inverse=True)
    place = place.reshape(-1)

    program = SheddingProgram(point.network, supply, point.settings.adequacy.rating_scale)
    excess = np.empty((len(states), 2))
    for count, state in enumerate(states):
        progress("adequacy: linear programs", count, len(states))
        out_mw = lost_mw[np.arange(units), state[:units]]
        network = without(point.network, (outages[i][0] for i in np.flatnonzero(state[units:])))
        shed_mw = program.least_shedding_mw(network, fleet.capacity_mw - out_mw)
        short_mw = max(out_mw.sum() - reserve_mw, 0.0)
        excess[count] = shed_mw > 10 * TIE_MW >= short_mw, shed_mw - short_mw
    progress("adequacy: linear programs", len(states), len(states))

    mean, error = np.exp(_log_chance(rates, listed)) @ excess[place[: len(listed)]], np.zeros(2)
    if len(drawn):
        fresh = ~np.isin(place[len(listed) :], place[: len(listed)])
        terms = (weight * fresh)[:, None] * excess[place[len(listed) :]]
        mean, error = mean + terms.mean(axis=0), terms.std(axis=0, ddof=1) / np.sqrt(len(drawn))
    lolp, eue_mwh = min(generation.lolp + float(mean[0]), 1.0), generation.eue_mwh + max(float(mean[1]), 0.0)
    return LinearPrograms(lolp, eue_mwh, float(error[0]), float(error[1]), len(listed), len(drawn))


def _enumerated(rates: Floats, programs: int) -> tuple[Ints, bool]:
    """(states, elements): every state if there are few enough, else no outage and the likeliest single ones."""
    choices = [np.flatnonzero(row) for row in rates]
    if sum(np.log(len(each)) for each in choices) <= np.log(programs):
        return np.array(list(product(*choices)), np.int8), True
    likeliest = np.argsort(-rates[:, 1:], axis=None, kind="stable")[
        : min(np.count_nonzero(rates[:, 1:]), programs // 8)
    ]
    states = np.zeros((1 + len(likeliest), len(rates)), np.int8)
    states[1 + np.arange(len(likeliest)), likeliest // 2] = 1 + likeliest % 2
    return states, False


def _proposals(rates: Floats, lost_mw: Floats, units: int, reserve_mw: float) -> list[Floats]:
    """Rates to sample from: the true ones, and ones that make a shortage, or a component's outage, common."""

    def scaled(log_factor: Floats) -> Floats:
        raised = rates * np.exp(np.minimum(log_factor, 200))
        return raised / raised.sum(axis=1, keepdims=True)

    def short_mw(tilt: float) -> float:
        return float((scaled(tilt * lost_mw) * lost_mw).sum()) - wanted_mw

    wanted_mw = min(reserve_mw, 0.7 * float((lost_mw * (rates > 0)).max(axis=1).sum()))
    tilt = brentq(short_mw, 0, 100) if short_mw(0) < 0 < short_mw(100) else 0.0
    more = np.zeros(rates.shape)
    more[units:, DOWN] = max(-np.log(rates[units:, DOWN].sum() + 1e-300), 0)
    return [rates, scaled(tilt * lost_mw), scaled(tilt / 2 * lost_mw), scaled(tilt / 2 * lost_mw + more)]


def _sampled(rates: Floats, proposals: list[Floats], count: int) -> tuple[Ints, Floats]:
    """Seeded states, an equal number from each proposal, and how much likelier each is than it was drawn."""
    random = np.random.default_rng(0)
    draws = random.random((len(proposals), count // len(proposals), len(rates)))
    states = np.concatenate(
        [
            (draw > proposal[:, UP]).astype(np.int8) + (draw > 1 - proposal[:, DOWN])
            for draw, proposal in zip(draws, proposals, strict=True)
        ]
    )
    mixture = logsumexp([_log_chance(proposal, states) for proposal in proposals], axis=0)
    return states, np.exp(_log_chance(rates, states) - mixture) * len(proposals)


def _log_chance(rates: Floats, states: Ints) -> Floats:
    return np.log(np.maximum(rates, 1e-300))[np.arange(len(rates)), states].sum(axis=1)
