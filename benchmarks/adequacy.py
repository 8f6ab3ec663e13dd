"""Adequacy: the convolution against linear programs, in its answers and in its speed.

python benchmarks/adequacy.py [PROGRAMS]    linear programs for each comparison; 3,000 by default
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace

os.environ["GRIDTOP_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import gridtop
import numpy as np
from gridtop import metrics
from gridtop.grid.supply.fleet import Fleet
from gridtop.grid.supply.outage_table import exact_table, quadratic_table
from gridtop.metrics.adequacy.programs import SheddingProgram
from gridtop.metrics.adequacy.result import Adequacy
from gridtop.metrics.adequacy.supply import supply_of
from gridtop.metrics.adequacy.verify import linear_programs
from gridtop.metrics.point import OperatingPoint
from gridtop.monitor.assess import operating_point
from measure import best_of, matpower_case, table
from msgspec.structs import replace as changed

Row = tuple[object, ...]
WANTED_ERROR = 0.05


def rts(rating_scale: float) -> OperatingPoint:
    point = operating_point(gridtop.load_study("rts79"))
    adequacy = changed(point.settings.adequacy, rating_scale=rating_scale, profile=None)
    return replace(point, settings=changed(point.settings, adequacy=adequacy))


def timed(point: OperatingPoint, repeats: int) -> tuple[float, Adequacy]:
    return best_of(repeats, lambda: metrics.assess_adequacy(point.with_network(point.network)))


def table_errors() -> Iterator[Row]:
    """300 made-up units of 10 to 1,300 MW, half of them with a derated state."""
    random = np.random.default_rng(0)
    sizes = random.lognormal(4.9, 0.9, 300).clip(10, 1300).round()
    fleet = Fleet(
        sizes, random.uniform(0.01, 0.1, 300), np.floor(sizes / 3), 0.05 * (random.random(300) < 0.5)
    )
    loads = sizes.sum() - np.arange(0.5, sizes.sum())
    exact = np.array(exact_table(fleet, 1.0).shortfall(loads))
    wanted = exact[0] >= 1e-8
    for share in 0.0002, 0.0005, 0.001, 0.002:
        near = np.array(quadratic_table(fleet, share * sizes.sum()).shortfall(loads))
        lolp, eue = np.abs(near[:, wanted] / exact[:, wanted] - 1).max(axis=1)
        yield f"{share:.2%}", share * sizes.sum(), f"{lolp:.2%}", f"{eue:.2%}"


def comparisons(programs: int) -> Iterator[Row]:
    for scale in 0.8, 0.6, 0.4:
        point = rts(scale)
        ours = metrics.assess_adequacy(point)
        lp = linear_programs(point, ours.generation, lambda *_: None, programs)
        share_mwh = lp.eue_mwh - ours.generation.eue_mwh
        difference = ours.composite.eue_mwh / lp.eue_mwh - 1
        assert abs(difference) < 0.1, "the convolution and the linear programs disagree"
        yield (
            f"{scale:.0%}",
            f"{ours.composite.eue_mwh:.2f}",
            f"{lp.eue_mwh:.2f} ± {lp.eue_error_mwh:.2f}",
            f"{difference:+.1%}",
            f"{ours.transmission.eue_mwh:.2f}",
            f"{share_mwh:.2f} ± {lp.eue_error_mwh:.2f}",
            f"{ours.transmission.eue_mwh / share_mwh - 1:+.1%}",
            f"{ours.composite.lolp:.4f}",
            f"{lp.lolp:.4f} ± {lp.lolp_error:.4f}",
        )


def speeds(programs: int) -> Iterator[Row]:
    """The error falls as the root of the count, so each count is worked out from one run's spread."""
    point = rts(0.8)
    seconds, ours = timed(point, 10)
    yield "Convolution, with 38 component outages", "", seconds, 1
    supply = supply_of(point)
    program = SheddingProgram(point.network, supply, 0.8)
    up = np.random.default_rng(0).random((programs, len(supply.gen))) > supply.fleet.outage_rate
    states = up * supply.fleet.capacity_mw
    took, shed_mw = best_of(
        1, lambda: np.array([program.least_shedding_mw(point.network, s) for s in states])
    )
    assert abs(shed_mw.mean() - ours.composite.eue_mwh) < 4 * shed_mw.std() / np.sqrt(programs)
    beyond_mw = shed_mw - np.maximum(ours.load_mw - states.sum(axis=1), 0)
    for method, spread_mw, mean_mw in (
        ("Linear programs over sampled states", shed_mw.std(), ours.composite.eue_mwh),
        ("The same, given the exact generation EUE", beyond_mw.std(), ours.composite.eue_mwh),
        ("The same, for 5 % of the transmission share", beyond_mw.std(), ours.transmission.eue_mwh),
    ):
        needed = (spread_mw / mean_mw / WANTED_ERROR) ** 2
        yield method, round(needed), needed * took / programs, needed * took / programs / seconds


def costs() -> Iterator[Row]:
    point = operating_point(gridtop.load_study("rts24"))
    yield "rts24", timed(point, 10)[0], "", ""
    point = operating_point(gridtop.load_study(matpower_case("case_ACTIVSg2000")))
    seconds, _ = timed(point, 3)
    outages, _ = best_of(3, lambda: metrics.assess_contingencies(point.with_network(point.network)))
    yield "ACTIVSg2000", seconds, outages, seconds / outages
    yield (
        "9241pegase",
        timed(operating_point(gridtop.load_study(matpower_case("case9241pegase"))), 1)[0],
        "",
        "",
    )


def main() -> None:
    programs = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
    columns = "Step, of capacity", "MW", "Worst LOLP error", "Worst EUE error"
    table("The piecewise-quadratic table against the exact one, down to 1e-8", columns, table_errors())
    columns = (
        "Ratings",
        "EUE, MWh",
        "By LP",
        "Off by",
        "Transmission share",
        "By LP",
        "Off by",
        "LOLP",
        "By LP",
    )
    table(f"The RTS at its peak, against {programs:,} linear programs", columns, comparisons(programs))
    columns = "Method", "Programs", "CPU s", "Times the convolution"
    table("The RTS at 80 % ratings, to a standard error of 5 %", columns, speeds(programs))
    table("One snapshot, one thread", ("Case", "Adequacy, CPU s", "N-1, CPU s", "Ratio"), costs())


if __name__ == "__main__":
    main()
