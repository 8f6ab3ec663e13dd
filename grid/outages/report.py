"""From a batch's voltages to its findings. The voltages themselves are not kept."""

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import inner_kernel, kernel, small_kernel
from ..model.ratings import CURRENT, MVA, MW
from ..powerflow.hvdc import emulated_injections
from ..powerflow.zip_loads import extra_fraction
from ..simd import WIDTH, Lanes, as_int, bits, greater, lane_of, lesser, load_pair, mask_of, spread, where
from .batch import IntactGrid, OutageBatch
from .lane_devices import lane_voltage
from .results import (
    MonitoredFlows,
    OutageLimits,
    OutageResults,
    ViolationLog,
)
from .topology import Graph, Search, is_dead_end

_NOTICEABLE_PU = 1e-5  # well above the mismatch that is left


@inner_kernel
def _log(log: ViolationLog, outage: int, element: int, value: float) -> None:
    row = log.used[0]
    log.rows.outage[row], log.rows.element[row], log.rows.value[row] = outage, element, value
    log.used[0] += 1


@inner_kernel
def _power_into(intact: IntactGrid, batch: OutageBatch, lane: int, k: int, end: int) -> tuple[complex, float]:
    """One lane's power into an end of a branch, and the square of the voltage there."""
    f, t, voltage = intact.branch_from[k], intact.branch_to[k], batch.voltage
    v_from, v_to = (
        complex(voltage[f, 0, lane], voltage[f, 1, lane]),
        complex(voltage[t, 0, lane], voltage[t, 1, lane]),
    )
    v = v_to if end else v_from
    current = intact.branch_y[k, 2 * end] * v_from + intact.branch_y[k, 2 * end + 1] * v_to
    return v * current.conjugate(), v.real * v.real + v.imag * v.imag


@small_kernel
def _squared_loading(weight: Floats, e: Lanes, f: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """Of one end of a branch, with the voltage e + jf and the current a + jb. `weight` is (3 bases,)."""
    current, active = a * a + b * b, e * a + f * b
    by_mva_or_current = current * greater((e * e + f * f) * weight[MVA], weight[CURRENT])
    return greater(by_mva_or_current, active * active * weight[MW])


@inner_kernel
def _branches(
    intact: IntactGrid,
    limits: OutageLimits,
    batch: OutageBatch,
    outages: Ints,
    solved: int,
    results: OutageResults,
) -> None:
    worst, worst_branch, over = spread(0.0), spread(-1.0), spread(0.0)
    for j in range(len(limits.rated)):
        k = limits.rated[j]
        y = intact.branch_y[k]
        e, f = load_pair(batch.voltage, intact.branch_from[k])
        g, h = load_pair(batch.voltage, intact.branch_to[k])
        a = e * y[0].real - f * y[0].imag + g * y[1].real - h * y[1].imag
        b = e * y[0].imag + f * y[0].real + g * y[1].imag + h * y[1].real
        c = e * y[2].real - f * y[2].imag + g * y[3].real - h * y[3].imag
        d = e * y[2].imag + f * y[2].real + g * y[3].imag + h * y[3].real
        if limits.plain_mva:
            squared = greater((a * a + b * b) * (e * e + f * f), (c * c + d * d) * (g * g + h * h))
            squared = squared * limits.weight[k, 0, MVA]
        else:
            squared = greater(
                _squared_loading(limits.weight[k, 0], e, f, a, b),
                _squared_loading(limits.weight[k, 1], g, h, c, d),
            )
        squared = where(mask_of(batch.out[k]), 0.0, squared)
        # Twin circuits differ by rounding alone; the margin makes the first of them the worst, every time.
        worst_branch = where(squared > worst * (1 + 1e-12), k, worst_branch)
        worst = greater(worst, squared)
        if solved & bits(squared > 1.0):
            over += where(squared > 1.0, 1.0, 0.0)
            alert = solved & bits(squared > limits.loading_alert[k])
            for lane in range(WIDTH if alert else 0):
                if alert >> lane & 1:
                    _log(results.log, outages[lane], as_int(k), np.sqrt(lane_of(squared, lane)))
    for lane in range(len(outages)):
        if solved >> lane & 1:
            results.max_loading[outages[lane]] = np.sqrt(lane_of(worst, lane))
            results.worst_branch[outages[lane]] = lane_of(worst_branch, lane)
            results.broken[outages[lane]] += as_int(lane_of(over, lane))


@inner_kernel
def _buses(
    limits: OutageLimits, batch: OutageBatch, outages: Ints, solved: int, results: OutageResults
) -> None:
    lowest, highest, lost, outside = spread(np.inf), spread(0.0), spread(0.0), spread(0.0)
    for i in range(len(batch.voltage)):
        e, f = load_pair(batch.voltage, i)
        squared = e * e + f * f
        alive = where(squared > 0.0, squared, np.inf)
        lowest, highest = lesser(lowest, alive), greater(highest, squared)
        lost += where(squared > 0.0, 0.0, limits.load[i])
        low, high = limits.vm_range[i, 0], limits.vm_range[i, 1]
        out_of_range = solved & (bits(alive < low * abs(low)) | bits(squared > high * high))
        if not out_of_range:
            continue
        outside += where(mask_of(out_of_range), 1.0, 0.0)
        low_alert, high_alert = limits.vm_alert[i, 0], limits.vm_alert[i, 1]
        alert = solved & (bits(alive < low_alert * abs(low_alert)) | bits(squared > high_alert * high_alert))
        for lane in range(WIDTH if alert else 0):
            if alert >> lane & 1:
                _log(results.log, outages[lane], len(limits.weight) + i, np.sqrt(lane_of(squared, lane)))
    for lane in range(len(outages)):
        if solved >> lane & 1:
            results.vm_range[outages[lane], 0] = np.sqrt(lane_of(lowest, lane))
            results.vm_range[outages[lane], 1] = np.sqrt(lane_of(highest, lane))
            results.lost_load[outages[lane]] = lane_of(lost, lane)
            results.broken[outages[lane]] += as_int(lane_of(outside, lane))
            results.beyond_capacity[outages[lane]] = 0.0


@inner_kernel
def _added_demand(intact: IntactGrid, batch: OutageBatch, lane: int, i: int) -> float:
    """What a bus's ZIP load and DC lines in AC emulation take beyond what they do in the intact grid."""
    loads, links, added = intact.zip_loads, intact.dc_links, 0.0
    for j in range(len(loads.bus)):
        if loads.bus[j] == i:
            after = extra_fraction(loads.coefficients[j, 0], abs(lane_voltage(batch, lane, i)))
            added += loads.load[j].real * (
                after - extra_fraction(loads.coefficients[j, 0], abs(intact.voltage[i]))
            )
    for line in range(len(links.row)):
        f, t = int(links.bus[line, 0]), int(links.bus[line, 1])
        if i == f or i == t:  # noqa: SIM109 - numba would compile a search
            now = emulated_injections(
                links.figures[line], lane_voltage(batch, lane, f), lane_voltage(batch, lane, t)
            )
            before = emulated_injections(links.figures[line], intact.voltage[f], intact.voltage[t])
            added += before[0] - now[0] if i == f else before[1] - now[1]
    return added


@inner_kernel
def _beyond_capacity(
    intact: IntactGrid, limits: OutageLimits, graph: Graph, batch: OutageBatch, lane: int, i: int
) -> float:
    """What a reference bus gives above the Pmax of its running units."""
    squared = batch.voltage[i, 0, lane] ** 2 + batch.voltage[i, 1, lane] ** 2
    beyond = limits.own_demand[i] + limits.conductance[i] * squared + _added_demand(intact, batch, lane, i)
    for link in range(graph.start[i], graph.start[i + 1]):
        k = graph.element[link]
        if batch.out[k] >> lane & 1:
            continue
        if link < graph.first_unit[i]:
            beyond += _power_into(intact, batch, lane, k, as_int(intact.branch_to[k] == i))[0].real
        else:
            beyond -= limits.p_max[k - len(intact.branch_from)]
    return beyond if beyond > _NOTICEABLE_PU else 0.0


@kernel
def report(
    intact: IntactGrid, limits: OutageLimits, watched: MonitoredFlows, graph: Graph, search: Search, batch: OutageBatch,
    outages: Ints, solved: int, results: OutageResults,
) -> None:  # fmt: skip
    """Fill row `outages[lane]` of `results` for each lane in the bits of `solved`."""
    for lane in range(len(outages)):
        for m in range(len(watched.branch) if solved >> lane & 1 else 0):
            k, bit = watched.branch[m], 1 << lane
            f, t = as_int(intact.branch_from[k]), as_int(intact.branch_to[k])
            power, squared = _power_into(intact, batch, lane, k, watched.end[m])
            if batch.out[k] & bit or squared == 0:
                continue
            if is_dead_end(graph, search, batch.out, bit, k, f, t) or is_dead_end(
                graph, search, batch.out, bit, k, t, f
            ):
                continue
            current = np.sqrt((power.real**2 + power.imag**2) / squared) * (-1 if power.real < 0 else 1)
            results.flows[outages[lane], m] = current if watched.as_current[m] else power.real
    if len(results.max_loading):
        _branches(intact, limits, batch, outages, solved, results)
        _buses(limits, batch, outages, solved, results)
        for i in range(len(batch.voltage)):
            for lane in range(len(outages) if batch.is_reference[i] & solved else 0):
                if (batch.is_reference[i] & solved) >> lane & 1:
                    results.beyond_capacity[outages[lane]] += _beyond_capacity(
                        intact, limits, graph, batch, lane, i
                    )
