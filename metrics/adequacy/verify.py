"""`--verify`: the composite figures by linear programs, with their standard errors."""

import numpy as np

from ...grid.arrays import Floats
from ...grid.supply.line_flows import DIRECTIONS
from ..components import without
from ..point import OperatingPoint
from ..records import Progress
from .composite import component_outages, composite_adequacy
from .programs import SheddingProgram
from .result import LinearPrograms, Shortfall
from .states import DERATED, DOWN, enumerated, log_chance, sampled, tilt_to_lose, tilted_rates
from .supply import supply_of
from .transmission import transmission_of

_WORK = 200_000  # programs times buses
_MOST_TARGETED = 3  # the lines, and the components, that get samples of their own
_SOLVER_MW = 1e-5  # less than this is the solver's tolerance, and no shedding


def linear_programs(
    point: OperatingPoint, generation: Shortfall, progress: Progress, programs: int | None = None
) -> LinearPrograms:
    """Each program gives what its state sheds beyond the shortage of generation, whose mean is known exactly."""
    supply, outages = point.shared(supply_of), component_outages(point)
    fleet, units = supply.fleet, len(supply.gen)
    derated = np.append(fleet.derated_rate, np.zeros(len(outages)))
    down = np.append(fleet.outage_rate, [chance for _, chance in outages])
    rates = np.column_stack([(1 - derated - down).clip(0), derated, down])
    lost_mw = np.zeros(rates.shape)
    lost_mw[:units, DERATED], lost_mw[:units, DOWN] = fleet.derated_mw, fleet.capacity_mw
    reserve_mw = float(fleet.capacity_mw.sum() - supply.demand_mw.sum())
    programs = programs or min(max(_WORK // len(point.network.buses), 32), 4000)

    listed, complete = enumerated(rates, programs)
    drawn, weight = listed[:0], np.empty(0)
    if not complete:
        drawn, weight = sampled(rates, _proposals(point, rates, lost_mw, reserve_mw), programs - len(listed))
    states, place = np.unique(np.concatenate([listed, drawn]), axis=0, return_inverse=True)
    of_listed, of_drawn = np.split(place.reshape(-1), [len(listed)])

    program = SheddingProgram(point.network, supply, point.settings.adequacy.rating_scale)
    excess = np.zeros((len(states), 2))  # over generation alone: whether load is lost, and the MW
    for count, state in enumerate(states):
        progress("adequacy: linear programs", count, len(states))
        out_mw = lost_mw[np.arange(units), state[:units]]
        network = without(point.network, (outages[i][0] for i in np.flatnonzero(state[units:])))
        short_mw = max(out_mw.sum() - reserve_mw, 0.0)
        more_mw = program.least_shedding_mw(network, fleet.capacity_mw - out_mw) - short_mw
        if more_mw > _SOLVER_MW:
            excess[count] = short_mw <= _SOLVER_MW, more_mw
    progress("adequacy: linear programs", len(states), len(states))

    # Where even the first state sheds load, nearly all do, and differences from it are much less noisy.
    first = excess[of_listed[0]]
    mean, error = first + np.exp(log_chance(rates, listed)) @ (excess[of_listed] - first), np.zeros(2)
    if len(drawn):
        terms = (weight * ~np.isin(of_drawn, of_listed))[:, None] * (excess[of_drawn] - first)
        mean, error = mean + terms.mean(axis=0), terms.std(axis=0, ddof=1) / np.sqrt(len(drawn))
    return LinearPrograms(
        lolp=min(generation.lolp + max(float(mean[0]), 0.0), 1.0),
        eue_mwh=generation.eue_mwh + max(float(mean[1]), 0.0),
        lolp_error=float(error[0]),
        eue_error_mwh=float(error[1]),
        enumerated=len(listed),
        sampled=len(drawn),
        constrained=int(np.count_nonzero(excess[:, 1])),
    )


def _proposals(point: OperatingPoint, rates: Floats, lost_mw: Floats, reserve_mw: float) -> list[Floats]:
    """Rates for importance sampling: the true ones, and ones that favour a shortage, an outage or an overload.

    A poor choice here widens the error bar; it cannot bias the answer.
    """
    supply, grid = point.shared(supply_of), point.shared(transmission_of)
    units, shortage = len(supply.gen), tilt_to_lose(rates, lost_mw, reserve_mw) * lost_mw
    exponents = [0 * shortage, shortage]
    if units < len(rates):
        outages = np.zeros(rates.shape)
        outages[units:, DOWN] = max(np.log(1.5 / rates[units:, DOWN].sum()), 0)
        exponents += [outages, outages + shortage / 2]
    added_mwh = point.shared(composite_adequacy).component_mwh
    rows = {component.name: row for row, (component, _) in enumerate(component_outages(point), units)}
    for name in sorted(added_mwh, key=lambda name: -added_mwh[name])[:_MOST_TARGETED]:
        outage = np.zeros(rates.shape)
        outage[:units, 1:], outage[rows[name], DOWN] = np.log(2), np.log(10 / rates[rows[name], DOWN])
        exponents.append(outage)
    exposed = [
        (each.shed_mw[line, side], island, each, line, side)
        for island, each in zip(grid.islands, grid.exposures, strict=True)
        for line, side in np.argwhere(each.shed_mw > 0)
    ]
    for _, island, each, line, side in sorted(exposed, key=lambda item: -item[0])[:_MOST_TARGETED]:
        below = each.marginal_factor[line, side] - DIRECTIONS[side] * island.factors[line]
        by_bus, tilt = np.zeros(len(supply.demand_mw)), np.zeros((len(rates), 1))
        by_bus[island.bus] = each.shedding_tilt[line, side] * below.clip(0)
        tilt[:units, 0] = by_bus[point.network.gens.bus[supply.gen]]
        exponents.append(tilt * lost_mw)
    return [tilted_rates(rates, each) for each in exponents]
