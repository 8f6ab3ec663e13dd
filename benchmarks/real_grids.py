"""The power flow on whole collections of real grids: python benchmarks/real_grids.py [flat] [year]

`flat` solves every MATPOWER case from its stored voltages and from flat ones, and fails if the two differ.
`year` solves 500 hours of ACTIVSg2000's year, with its shunts held and switched. It needs the public test data.
"""

import argparse
import csv
import gzip
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import gridtop
import numpy as np
from gridtop.cases.readers.read_case import read_case
from gridtop.cases.studies.study import Study
from gridtop.grid.controls.outer_loop import solve_with_controls
from gridtop.grid.model.changes import Change, apply_changes
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from measure import best_of, matpower_case, table

HOURS = 500
SAME_PU = 1e-6


def flat_rows() -> Iterator[tuple[object, ...]]:
    paths = sorted(matpower_case("case9").parent.glob("case*.m"))
    gaps: dict[bool, list[float]] = {False: [], True: []}
    for network in map(read_case, paths):
        level = replace(
            network.buses, vm=np.ones(len(network.buses)), va_degrees=np.zeros(len(network.buses))
        )
        for q_limits, found in gaps.items():
            settings = PowerFlowSettings(q_limits=q_limits)
            try:
                stored = solve(network, settings)
            except gridtop.NoSolution:
                continue
            flat = solve(replace(network, buses=level), settings)
            found.append(float(np.abs(np.abs(flat.voltage) - np.abs(stored.voltage)).max()))
    for q_limits, found in gaps.items():
        assert max(found) < SAME_PU, f"a flat start gives another solution, {max(found)} pu away"
        yield "on" if q_limits else "off", len(paths), len(found), f"{max(found):.0e}"


def year_rows(path: Path) -> Iterator[tuple[object, ...]]:
    with gzip.open(path, "rt") as file:
        year = list(csv.DictReader(file))
    hours = [
        [Change(key, float(value)) for key, value in year[hour].items() if key != "time"]
        for hour in np.linspace(0, len(year) - 1, HOURS).astype(int)
    ]
    for shunts, rule in ("held", ""), ("switched", "[[control]]\nof = 'shunt.*.q'"):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "study.toml"
            file.write_text(f"format = 2\ncase = '{matpower_case('case_ACTIVSg2000')}'\n{rule}\n")
            study = gridtop.load_study(file)
        vm = []

        def solve_all(study: Study = study, vm: list[np.ndarray] = vm) -> None:
            for changes in hours:
                with suppress(gridtop.NoSolution):
                    flow = solve_with_controls(apply_changes(study.network, changes), study.settings.solver)
                    vm.append(np.abs(flow.voltage))

        seconds, _ = best_of(1, solve_all)
        yield shunts, len(vm), f"{np.min(vm):.3f} to {np.max(vm):.3f}", 1e3 * seconds / HOURS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["flat", "year"])
    parts = parser.parse_args().parts
    if "flat" in parts:
        columns = ["Reactive limits", "Cases", "Solve from stored voltages", "Largest gap from flat ones, pu"]
        table("MATPOWER's cases", columns, flat_rows())
    if "year" in parts:
        path = Path(os.environ.get("GRIDTOP_TEST_DATA", "")) / "activsg2000" / "year-hourly.csv.gz"
        if not path.exists():
            print(
                "\nyear: skipped. It needs activsg2000/ in GRIDTOP_TEST_DATA; see 'Test data' in CONTRIBUTING.md"
            )
            return
        table(
            f"{HOURS} hours of ACTIVSg2000",
            ["Shunts", "Solved", "Voltages, pu", "CPU ms an hour"],
            year_rows(path),
        )


if __name__ == "__main__":
    main()
