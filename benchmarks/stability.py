"""Clearing times and speed against ANDES on its classical-machine cases, and the cost of one snapshot.

ANDES runs with its default implicit trapezoidal rule and step of 1/30 s. Only its integration is timed; our time
includes building the machine model and reducing the network.
"""

import logging
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import andes
import gridtop
import numpy as np
from gridtop.feeds.simulated import SimulatedFeed
from gridtop.grid.dynamics.swing import WINDOW_S
from gridtop.metrics.stability.assess import assess_stability
from gridtop.metrics.stability.simulation import Simulation, present_simulation
from gridtop.monitor.assess import operating_point
from measure import best_of, table

# Each fault is at the end named first, and is cleared by opening the first circuit between the two buses.
CASES = {
    "Kundur": ("kundur/kundur.raw", "kundur/kundur_gencls.dyr", [(6, 7), (7, 8), (9, 10)]),
    "WECC 179": ("wecc/wecc.raw", "wecc/wecc_gencls.dyr", [(15, 135), (75, 81), (173, 174)]),
}
BRACKET, HALVINGS = 0.02, 3
FAULT_AT_S, FAULT_REACTANCE = 0.05, 1e-5


def our_simulation(raw: str, dyr: str) -> Simulation:
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder) / "study.toml"
        files = f"case = '{andes.get_case(raw)}'\nmachine = '{andes.get_case(dyr)}'"
        study.write_text(f"format = 1\n{files}\n[powerflow]\nq_limits = false")
        return present_simulation(operating_point(gridtop.load_study(study)))


def restart_angles_on_clearing(system: Any) -> None:
    """Give ANDES's Newton a first guess of the bus angles: those before the fault, turned with the rotors.

    From the angles of the faulted grid it can settle on a false solution, with 0 V at the bus that was faulted.
    """
    buses, rotors = system.dae.y[system.Bus.a.a], system.dae.x[system.GENCLS.delta.a]
    clear = system.Fault.tc.callback

    def cleared(is_time: np.ndarray) -> bool:
        if is_time.any():
            system.dae.y[system.Bus.a.a] = buses + np.mean(system.dae.x[system.GENCLS.delta.a] - rotors)
        return clear(is_time)

    system.Fault.tc.callback = cleared


def andes_run(raw: str, dyr: str, ends: tuple[int, int], clearing_s: float) -> tuple[bool, float]:
    """Whether two rotors come 180 degrees apart, and the CPU seconds of the integration."""
    system = andes.load(
        andes.get_case(raw), addfile=andes.get_case(dyr), setup=False, no_output=True, default_config=True
    )
    system.Toggle.u.v = [0] * system.Toggle.n  # the case's own disturbance
    lines = zip(system.Line.idx.v, system.Line.bus1.v, system.Line.bus2.v, strict=True)
    line = next(name for name, *buses in lines if set(buses) == set(ends))
    system.add("Fault", bus=ends[0], tf=FAULT_AT_S, tc=FAULT_AT_S + clearing_s, xf=FAULT_REACTANCE)
    system.add("Toggle", model="Line", dev=line, t=FAULT_AT_S + clearing_s)
    system.setup()
    system.PFlow.run()
    system.TDS.config.tf, system.TDS.config.no_tqdm = FAULT_AT_S + WINDOW_S, 1
    system.TDS.init()
    restart_angles_on_clearing(system)
    start = time.process_time()
    system.TDS.run()
    seconds = time.process_time() - start
    unstable = bool(np.ptp(system.dae.ts.x[:, system.GENCLS.delta.a], axis=1).max() > np.pi)
    assert unstable or system.dae.t >= FAULT_AT_S + WINDOW_S - 1e-6, "ANDES gave up"
    return unstable, seconds


def compared(name: str, simulation: Simulation, ends: tuple[int, int]) -> tuple[object, ...]:
    raw, dyr, _ = CASES[name]
    branch, sign = simulation.flow.network.names.branch.find(f"{ends[0]}-{ends[1]}:1")
    position = 0.0 if sign > 0 else 1.0
    ours_s = simulation.faults(branch).critical_clearing_s(position, 1.0)
    low_s, high_s = ours_s * (1 - BRACKET), ours_s * (1 + BRACKET)
    lost, their_cost = andes_run(raw, dyr, ends, low_s)
    assert not lost and andes_run(raw, dyr, ends, high_s)[0], (
        f"{name} {ends}: not within {BRACKET:.0%} of ANDES"
    )

    def one_fault() -> bool:
        fresh = Simulation(simulation.flow, simulation.settings, simulation.machines)
        return fresh.faults(branch).unstable(position, 0.0, ours_s * (1 - BRACKET))

    our_cost, lost = best_of(20, one_fault)
    assert not lost
    for _ in range(HALVINGS):
        middle_s = (low_s + high_s) / 2
        lost, cost = andes_run(raw, dyr, ends, middle_s)
        low_s, high_s = (low_s, middle_s) if lost else (middle_s, high_s)
        their_cost = their_cost if lost else min(their_cost, cost)
    theirs = f"{1000 * low_s:.1f} to {1000 * high_s:.1f}"
    apart = 100 * max(abs(ours_s / low_s - 1), abs(ours_s / high_s - 1))
    costs = 1000 * our_cost, 1000 * their_cost, their_cost / our_cost
    return name, f"{ends[0]}-{ends[1]}", f"{1000 * ours_s:.1f}", theirs, f"{apart:.1f}", *costs


def against_andes() -> Iterator[tuple[object, ...]]:
    for name, (raw, dyr, faults) in CASES.items():
        simulation = our_simulation(raw, dyr)
        yield from (compared(name, simulation, ends) for ends in faults)


def demo_day() -> Iterator[tuple[object, ...]]:
    study = gridtop.load_study("rts24")
    snapshots = [SimulatedFeed(study).snapshot(count) for count in range(0, 144, 6)]
    costs = [
        1000 * best_of(2, lambda each=each: assess_stability(operating_point(study, snapshot=each)))[0]
        for each in snapshots
    ]
    yield "rts24, each hour of the demo", median(costs), max(costs)


if __name__ == "__main__":
    andes.config_logger(logging.CRITICAL, file=False)
    table(
        "Critical clearing time, and one stable 3 s fault",
        [
            "Case",
            "Fault",
            "gridtop, ms",
            "ANDES, ms",
            "Apart at most, %",
            "gridtop CPU, ms",
            "ANDES CPU, ms",
            "Times faster",
        ],
        against_andes(),
    )
    table("One snapshot, with its limits", ["Study", "Median, ms", "Most, ms"], demo_day())
