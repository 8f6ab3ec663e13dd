"""AC N-1 and the warm power flow beside lightsim2grid: python benchmarks/contingencies.py [--whole] [CASE ...]

One thread each, 1e-8 pu. Ours always solves every branch, islanding ones included, and builds the whole result.
lightsim2grid passes over outages that split the grid, and needs minutes for the rest of 9241pegase, so it is
timed on a seeded sample unless `--whole` is given.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import gridtop
import numpy as np
from gridtop.cases.studies.study import Study
from gridtop.grid.model.network import Network
from gridtop.grid.powerflow.solution import PowerFlow
from gridtop.grid.powerflow.solve import solve
from gridtop.metrics.contingencies.assess import assess_contingencies
from gridtop.metrics.contingencies.result import Contingencies
from gridtop.monitor.assess import operating_point
from lightsim2grid.lightsim2grid_cpp import AlgorithmType, ContingencyAnalysisCPP
from lightsim2grid.network import init_from_matpower
from measure import best_of, matpower_case, table

CASES = ("case_ACTIVSg2000", "case2869pegase", "case9241pegase")
SMALLEST = "case1354pegase"
SAMPLE = 400
PEER_TOLERANCE_MVA, PEER_ITERATIONS = 1e-6, 10
FOLDER = tempfile.TemporaryDirectory()


@dataclass(frozen=True)
class Run:
    cpu_s: float
    wall_s: float
    result: Contingencies


def study_file(case: str, q_limits: bool = False) -> Path:
    path = Path(FOLDER.name) / f"{case}-{q_limits}.toml"
    path.write_text(
        f"format = 1\ncase = '{matpower_case(case)}'\n"
        f"powerflow.q_limits = {str(q_limits).lower()}\ncontingencies.kinds = ['branch']\n"
    )
    return path


@cache
def study(case: str, q_limits: bool = False) -> Study:
    return gridtop.load_study(study_file(case, q_limits))


@cache
def ours(case: str, q_limits: bool, threads: int) -> Run:
    os.environ["GRIDTOP_THREADS"] = str(threads)
    runs = []
    for _ in range(3):
        point = operating_point(study(case, q_limits))
        cpu, wall = time.process_time(), time.perf_counter()
        result = assess_contingencies(point)
        assert isinstance(result, Contingencies)
        runs.append(Run(time.process_time() - cpu, time.perf_counter() - wall, result))
    return min(runs, key=lambda run: run.wall_s)


def peer_grid(network: Network) -> tuple[Any, np.ndarray]:
    """lightsim2grid's model, and its number for each branch: it counts lines before transformers."""
    buses, gens, lines, number = network.buses, network.gens, network.branches, network.buses.number
    transformer = (lines.tap != 1) | (lines.shift_degrees != 0)

    def matrix(*columns: Any) -> np.ndarray:
        return np.stack(np.broadcast_arrays(*columns), axis=1).astype(float)

    case = {
        "baseMVA": network.base_mva,
        "bus": matrix(
            number, buses.kind, buses.load_mw, buses.load_mvar, buses.shunt_mw, buses.shunt_mvar, 1,
            buses.vm, buses.va_degrees, buses.base_kv, 1, buses.vm_max, buses.vm_min,
        ),
        "gen": matrix(
            number[gens.bus], gens.p_mw, gens.q_mvar, gens.q_max_mvar, gens.q_min_mvar, gens.v_set,
            gens.base_mva, gens.on, gens.p_max_mw, gens.p_min_mw,
        ),
        "branch": matrix(
            number[lines.from_bus], number[lines.to_bus], lines.r, lines.x, lines.b, lines.rating_mva, 0, 0,
            lines.tap * transformer, lines.shift_degrees, lines.on, -360, 360,
        ),
    }  # fmt: skip
    grid = init_from_matpower(case)
    grid.change_algorithm(AlgorithmType.NR_KLU)
    return grid, np.argsort(np.argsort(transformer, kind="stable"))


@cache
def peer_seconds(case: str, whole: bool) -> tuple[float, int, float]:
    """Its CPU seconds for an outage, how many outages do not split the grid, and how far our answers differ."""
    flow, events = operating_point(study(case)).flow, ours(case, False, 1).result.events
    keys = flow.network.names.branch.keys
    grid, number = peer_grid(flow.network)
    grid.ac_pf(flow.voltage.copy(), PEER_ITERATIONS, PEER_TOLERANCE_MVA)
    joined = [
        row
        for row in np.flatnonzero(flow.network.branches.on)
        if events[f"branch.{keys[row]}"].status != "islanded"
    ]
    rows = np.random.default_rng(0).permutation(joined)[: None if whole else SAMPLE]
    seconds = gap = 0.0
    for first in range(0, len(rows), SAMPLE):  # it keeps every voltage, so the whole would take gigabytes
        some = sorted(rows[first : first + SAMPLE], key=number.__getitem__)
        analysis = ContingencyAnalysisCPP(grid)
        analysis.change_algorithm(AlgorithmType.NR_KLU)
        analysis.add_multiple_n1(number[some].tolist())
        start = time.process_time()
        analysis.compute(flow.voltage, PEER_ITERATIONS, PEER_TOLERANCE_MVA)
        analysis.compute_flows()
        seconds += time.process_time() - start
        for row, voltage in zip(some, analysis.get_voltages()[:, : len(flow.voltage)], strict=True):
            if voltage.any():
                event, vm = events[f"branch.{keys[row]}"], np.abs(voltage)
                theirs = worst_loading(flow, voltage, row), vm.min(), vm.max()
                gap = np.max(
                    [gap, *np.abs(np.subtract(theirs, (event.max_loading, event.vm_min, event.vm_max)))]
                )
    assert gap < 1e-5, f"{case}: the answers differ by {gap}"
    return seconds / len(rows), len(joined), gap


def worst_loading(flow: PowerFlow, voltage: np.ndarray, out: int) -> float:
    branches = flow.network.branches
    ends = np.stack([voltage[branches.from_bus], voltage[branches.to_bus]], axis=1)
    current = np.einsum("kij,kj->ki", flow.equipment.branch_y.reshape(-1, 2, 2), ends)
    rating = np.where(branches.emergency_mva > 0, branches.emergency_mva, branches.rating_mva)
    counts = (rating > 0) & branches.on & (np.arange(len(rating)) != out)
    return (np.abs(ends * current).max(axis=1)[counts] / rating[counts]).max(
        initial=0
    ) * flow.network.base_mva


def n1_rows(cases: list[str], whole: bool) -> Iterator[tuple[object, ...]]:
    for case in cases:
        plain, limited, two = ours(case, False, 1), ours(case, True, 1), ours(case, False, 2)
        assert repr(two.result) == repr(plain.result), f"{case}: two threads give another result"
        theirs, _, gap = peer_seconds(case, whole)
        each = plain.cpu_s / plain.result.count
        ratios = theirs / each, limited.cpu_s / plain.cpu_s, plain.wall_s / two.wall_s
        yield case, plain.result.count, 1e3 * each, 1e3 * theirs, *ratios, f"{gap:.0e}"


def warm_flow_row(case: str) -> tuple[object, ...]:
    """Each step moves every load by up to 1 %, solves from the step before, and gives the branch flows."""
    flow = operating_point(study(case)).flow
    network, (grid, _) = flow.network, peer_grid(flow.network)
    loaded = np.array([load.bus_id for load in grid.get_loads()])
    factors = np.random.default_rng(0).uniform(0.99, 1.01, (40, len(network.buses)))
    loads = (network.buses.load_mw * factors).astype(np.float32)  # lightsim2grid takes no other
    theirs_loads, every = np.ascontiguousarray(loads[:, loaded]), np.ones(len(loaded), bool)

    def run_ours() -> np.ndarray:
        near = flow
        for load_mw in loads.astype(float):
            near = solve(replace(network, buses=replace(network.buses, load_mw=load_mw)), flow.settings, near)
            assert len(near.branch_mva)
        return near.voltage

    def run_theirs() -> np.ndarray:
        voltage = flow.voltage.copy()
        for load_mw in theirs_loads:
            grid.update_loads_p(every, load_mw)
            voltage = grid.ac_pf(voltage, PEER_ITERATIONS, PEER_TOLERANCE_MVA)
        return voltage

    (our_s, our_voltage), (their_s, their_voltage) = best_of(3, run_ours), best_of(3, run_theirs)
    gap = np.abs(our_voltage - their_voltage).max()
    assert gap < 1e-6, f"{case}: the voltages differ by {gap}"
    return case, 1e3 * our_s / len(loads), 1e3 * their_s / len(loads), their_s / our_s, f"{gap:.0e}"


def process_row(case: str, whole: bool) -> tuple[object, ...]:
    command = [
        sys.executable,
        "-P",
        "-m",
        "gridtop",
        "assess",
        study_file(case),
        "--only",
        "contingencies",
        "--json",
    ]
    environment = {**os.environ, "GRIDTOP_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # A child's peak starts at its parent's size, so a small process in between does the measuring.
    meter = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    seconds, peak = map(
        float, subprocess.check_output([sys.executable, "-c", meter, *command], env=environment).split()
    )
    peak_mb, buses = peak / (1 << 20 if sys.platform == "darwin" else 1 << 10), len(study(case).case.buses)
    each, count, _ = peer_seconds(case, whole)
    return case, seconds, each * count, each * count / seconds, peak_mb, 1e3 * peak_mb / buses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="MATPOWER's cases, by name")
    parser.add_argument("--whole", action="store_true", help="time lightsim2grid on every outage")
    options = parser.parse_args()
    ours("case300", True, 1)  # compiles, or loads the compiled code
    timed = "every outage" if options.whole else f"a sample of {SAMPLE}"
    table(
        f"AC N-1 of branches with flows and violations, CPU ms an outage (lightsim2grid timed on {timed})",
        [
            "Case",
            "Outages",
            "gridtop",
            "lightsim2grid",
            "Times faster",
            "Cost with Q limits",
            "Two threads",
            "Gap, pu",
        ],
        n1_rows(options.cases, options.whole),
    )
    table(
        "Warm power flow with flows, CPU ms",
        ["Case", "gridtop", "lightsim2grid", "Times faster", "Gap, pu"],
        map(warm_flow_row, options.cases),
    )
    table(
        f"The same N-1 as a whole `gridtop assess` process, CPU s (lightsim2grid's solving alone, from {timed})",
        ["Case", "gridtop", "lightsim2grid", "Times faster", "Peak MB", "Peak kB a bus"],
        (process_row(case, options.whole) for case in dict.fromkeys([SMALLEST, *options.cases])),
    )


if __name__ == "__main__":
    main()
