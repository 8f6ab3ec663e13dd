"""Solving outages: in lanes first, on every core, then by Newton's method for those that are left."""

import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..controls.outer_loop import outage_sensors, solve_after_outage
from ..model.network import Network
from ..powerflow.dc_grid import dc_grid
from ..powerflow.equations import Equations, assemble
from ..powerflow.newton import (
    TOLERANCE,
)
from ..powerflow.settings import NoSolution
from ..powerflow.solution import PowerFlow
from ..simd import WIDTH
from ..threads import thread_count
from .batch import IntactGrid, intact_of, new_batch
from .compensation import new_terms
from .deficit import Deficit, deficit_after
from .lanes import Trips, solve_in_lanes
from .report import report
from .results import (
    ISLANDED,
    PENDING,
    UNSOLVED,
    WHOLE,
    MonitoredFlows,
    OutageResults,
    Violations,
    limits_of,
    new_log,
    new_results,
)
from .same_event import same_events
from .topology import graph_of, new_search

Lost = tuple[Sequence[int], Sequence[int], Sequence[int]]  # rows of branches, units and buses
Deficits = dict[int, Deficit]  # by outage
_BUSES_A_TASK = 20_000  # summed over its batches: about 5 ms, short enough to share out evenly


class OutageAnalysis(NamedTuple):
    results: OutageResults
    violations: Violations
    deficits: Deficits


class OutageSolver:
    """Outages of one solved grid. The answers do not depend on the number of threads."""

    def __init__(self, flow: PowerFlow, components: Iterable[Lost], watched: MonitoredFlows) -> None:
        self.flow, self.watched, self.graph = flow, watched, graph_of(flow)
        self.trips = self._trips(components)
        self._intact, self._factors = intact_of(flow)
        self.limits = limits_of(flow)
        self._sensors = outage_sensors(flow)
        self._own = threading.local()

    def solve(self, events: Ints) -> OutageResults:
        """The status and the watched flows. `events` is (outages, k): the components that are out together in each."""
        return self._solve(events, check_limits=False, deficits=None).results

    def analyse(self, events: Ints, deficits: bool) -> OutageAnalysis:
        """As `solve`, with the violations. `deficits` also measures each outage that has no solution."""
        return self._solve(events, check_limits=True, deficits={} if deficits else None)

    def _solve(self, events: Ints, check_limits: bool, deficits: Deficits | None) -> OutageAnalysis:
        results = new_results(len(events), self.watched, check_limits)
        # Outages that disturb the grid alike take alike numbers of steps, so they share a batch.
        order = np.argsort(-self._disturbance()[events].sum(axis=1), kind="stable")
        size = WIDTH * max(_BUSES_A_TASK // len(self.flow.pattern.order), 1)
        tasks = [order[first : first + size] for first in range(0, len(order), size)]
        solve_some = partial(self._solve_some, np.ascontiguousarray(events, np.int64), results, deficits)
        threads = min(thread_count(), len(tasks))
        if threads > 1:
            with ThreadPoolExecutor(threads, "outages") as pool:
                found = list(pool.map(solve_some, tasks))
        else:
            found = list(map(solve_some, tasks))
        violations = Violations(*map(np.concatenate, zip(results.log.rows, *found, strict=True)))
        branches, element = len(self.flow.branch_live), violations.element
        element[element >= branches] = (
            branches + self.flow.pattern.order[element[element >= branches] - branches]
        )
        return OutageAnalysis(results, violations, deficits or {})

    def same_events(self) -> Ints:
        """(components,) the first component that is the same event as each, which may be itself."""
        return same_events(self.flow, self.graph, self.trips)

    @property
    def voltage_range(self) -> Floats:
        """(buses, 2) outside which a voltage counts as a violation."""
        return self.limits.vm_range[self.flow.pattern.position]

    def _trips(self, components: Iterable[Lost]) -> Trips:
        """A bus is out when all of its branches and units are."""
        equations, graph, position = self.flow.equations, self.graph, self.flow.pattern.position
        live, first_unit = (
            [*equations.branch_live.tolist(), *equations.gen_live.tolist()],
            len(equations.branch_live),
        )
        start, element = [0], []
        for branches, gens, buses in components:
            lost = [*branches, *(first_unit + g for g in gens)] if gens else [*branches]
            for bus in buses:
                lost += graph.element[graph.start[position[bus]] : graph.start[position[bus] + 1]].tolist()
            element += filter(live.__getitem__, dict.fromkeys(lost))
            start.append(len(element))
        return Trips(np.array(start), np.array(element, np.int64))

    def _disturbance(self) -> Floats:
        flow, pattern = self.flow, self.flow.pattern
        across = np.abs(flow.state.voltage[pattern.branch_from] - flow.state.voltage[pattern.branch_to])
        of_branches = np.abs(flow.branch_mva).max(axis=1, initial=0) * np.sqrt(across + 1e-3)
        of_elements = np.concatenate([of_branches, np.abs(flow.gen_mw + 1j * flow.gen_mvar)])
        running = np.concatenate([[0], of_elements[self.trips.element].cumsum()])
        return np.diff(running[self.trips.start])

    def _solve_some(
        self, events: Ints, results: OutageResults, deficits: Deficits | None, chosen: Ints
    ) -> Violations:
        own = self._own
        if len(results.max_loading):
            results = results._replace(
                log=new_log(len(chosen) * (len(self.limits.rated) + len(self.limits.load)))
            )
        if not hasattr(own, "batch"):
            own.batch, own.rows = new_batch(self._intact)
            own.terms, own.search = new_terms(self._factors), new_search(len(self.flow.pattern.order))
        solve_in_lanes(
            self._intact, self.flow.equipment, self.graph, self._factors, self.limits, self.watched,
            self._sensors, own.batch, own.rows, own.terms, own.search, self.trips, events, chosen, TOLERANCE, results,
        )  # fmt: skip
        for outage in chosen[results.status[chosen] == PENDING]:
            self._solve_alone(events[outage], int(outage), results, deficits)
        return Violations._make(column[: results.log.used[0]].copy() for column in results.log.rows)

    def _solve_alone(
        self, components: Ints, outage: int, results: OutageResults, deficits: Deficits | None
    ) -> None:
        """Solve the changed network as any other is solved, and report it from the first lane."""
        flow, batch, trips, intact = self.flow, self._own.batch, self.trips, self._intact
        batch.out[:] = batch.is_reference[:] = 0
        for component in components:
            batch.out[trips.element[trips.start[component] : trips.start[component + 1]]] = 1
        network, kept = flow.network, batch.out == 0
        branches = replace(network.branches, on=network.branches.on & kept[: len(network.branches)])
        gens = replace(network.gens, on=network.gens.on & kept[len(network.branches) :])
        network = replace(network, branches=branches, gens=gens)
        try:
            after = solve_after_outage(flow, network, thorough=len(components) == 1)
        except NoSolution:
            after = None if deficits is None else deficit_after(flow, network)
        if not isinstance(after, PowerFlow):
            if after and deficits is not None:
                deficits[outage] = after
            self._report_unsolved(network, outage, results)
            return
        links = after.equations.dc_links.emulating(after.equations.island)
        intact = intact._replace(branch_y=after.equipment.branch_y, dc_links=links)
        self._report(intact, after.equations, after.state.voltage, outage, results)
        parted = after.islands > flow.islands or after.energised.sum() < flow.energised.sum()
        results.status[outage] = ISLANDED if parted else WHOLE

    def _report_unsolved(self, network: Network, outage: int, results: OutageResults) -> None:
        """Only the monitored flows are given, by DC."""
        results.status[outage], flow = UNSOLVED, self.flow
        if len(self.watched.branch):
            equipment = flow.equipment._replace(branch_on=network.branches.on, gen_on=network.gens.on)
            equations = assemble(flow.pattern, equipment, flow.settings.q_limits, flow.distributed_slack)
            flows_only = results._replace(max_loading=np.empty(0))
            self._report(
                self._intact, equations, (equations.island >= 0).astype(np.complex128), outage, flows_only
            )
            linear = dc_grid(network, flow.pattern, equations).flow[self.watched.branch]
            flows = results.flows[outage]
            np.copyto(flows, np.where(self.watched.end, -linear, linear), where=~np.isnan(flows))

    def _report(
        self,
        intact: IntactGrid,
        equations: Equations,
        voltage: Complexes,
        outage: int,
        results: OutageResults,
    ) -> None:
        batch = self._own.batch
        batch.voltage[:, 0, 0], batch.voltage[:, 1, 0] = voltage.real, voltage.imag
        batch.is_reference[equations.reference] = 1
        report(
            intact,
            self.limits,
            self.watched,
            self.graph,
            self._own.search,
            batch,
            np.array([outage]),
            1,
            results,
        )
