"""The power flow and its controls beside PowSyBl's, intact and after outages: python benchmarks/powsybl.py [OUTAGES]

Each program reads the RAW for itself. Every outage is solved as a what-if, whose bus voltages are compared as
complex numbers, and as a row of the contingency table, which has a solver of its own.

With stepped devices there are many right answers. So the two programs' regulated voltages are compared by their
bands, and then PowSyBl solves again with its devices where gridtop has them.

Where the two differ, PowSyBl is started from gridtop's solution, with the same outputs and units at a limit. It "confirms"
that solution if it stays there, and every unit then obeys its set-point, its limits and its share.
"""

import os
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import gridtop
import numpy as np
import pandas as pd
from gridtop.grid.model.changes import Change
from gridtop.grid.model.controls import SHUNT
from gridtop.grid.model.network import Network
from gridtop.grid.powerflow.solution import PowerFlow
from gridtop.metrics.contingencies.assess import assess_contingencies
from gridtop.metrics.contingencies.result import Contingencies, Contingency
from gridtop.metrics.point import OperatingPoint
from measure import table
from powsybl_peer import Peer, PeerSolution
from raw_edits import RawText, parsed, switch_shunts_on, switch_taps_on

TOLERANCE_PU = 1e-4
UNIT_SHARE = 0.3  # of the outages
NEAR_SHARE = 0.3  # are of branches at a bus that a shunt or a tap regulates, so that those have work to do
WECC, TEXAS = "psse/240busWECC_2018_PSS_fixedshunt.raw", "psse/Texas2000_June2016.RAW"
_COMPONENT = "[[component]]\nname = '{0}'\ntrips = ['{0}']\nrate_per_year = 1\nrepair_hours = 1\n"
AGREE, NEITHER = "agree", "neither solves"
PEER_AT_FAULT = "PowSyBl leaves a unit on the wrong side of its set-point, and confirms gridtop's solution"
PEER_FAILS = "PowSyBl finds none itself, but confirms gridtop's solution"
WE_FAIL, UNEXPLAINED = "only PowSyBl solves", "unexplained"


@dataclass(frozen=True)
class Trial:
    name: str
    file: str
    balance: str
    controls: tuple[str, ...] = ()
    edit: Callable[[RawText], None] | None = None


CONTINUOUS = (
    Trial("WECC 240", WECC, "slack"),
    Trial("WECC 240", WECC, "capacity"),
    Trial("Texas2000", TEXAS, "slack"),
    Trial("Texas2000", TEXAS, "capacity"),
    Trial("GO 500, 11 continuous shunts", "con/go500/case.raw", "capacity", ("shunts",)),
)
STEPPED = (
    Trial("WECC 240, its 2 taps", WECC, "capacity", ("taps",)),
    Trial("WECC 240, 45 taps", WECC, "capacity", ("taps",), switch_taps_on),
    Trial("Texas2000, 41 shunts", TEXAS, "capacity", ("shunts",), switch_shunts_on),
    Trial("GO 617, 50 shunts", "con/go-c2/case.raw", "capacity", ("shunts",)),
)


@dataclass(frozen=True)
class Outage:
    key: str  # as gridtop names it
    kind: str
    name: str  # as the file does


@dataclass(frozen=True)
class Comparison:
    """With the stepped devices where gridtop has them. The gaps are from the solution that the verdict rests on."""

    event: str
    verdict: str
    gap_pu: float = np.nan
    table_gap: float = np.nan  # the contingency table's lowest and highest voltage, and its highest loading
    devices_moved: int = 0
    vm_min: float = np.nan
    bands_apart: tuple[str, ...] = ()  # voltages in band in just one program, or more than its width apart


def compare(trial: Trial, path: Path, outages: int) -> Iterator[Comparison]:
    """The intact grid, and then a seeded choice of outages."""
    raw = parsed(path.read_text())
    if trial.edit:
        trial.edit(raw)
    peer = Peer(str(raw), trial.balance)
    chosen = _outages(_point(trial, path, raw, []).network, outages)
    point = _point(trial, path, raw, chosen)
    yield _compared("intact", point, peer, None)
    peer.solve(moving=bool(_stepped(point.flow).size))
    point = point.with_network(_rated(point.flow))
    results = assess_contingencies(point)
    assert isinstance(results, Contingencies)
    for outage in chosen:
        with peer.trial():
            peer.trip(outage.kind, outage.name)
            what_if = point.changed([Change(f"{outage.key}.status", 0)])
            yield _compared(outage.key, what_if, peer, results.events[outage.key])


def _point(trial: Trial, path: Path, raw: RawText, outages: list[Outage]) -> OperatingPoint:
    with tempfile.TemporaryDirectory() as folder:
        if trial.edit:
            (path := Path(folder, "edited.raw")).write_text(str(raw))
        study = Path(folder, "study.toml")
        study.write_text(
            f"format = 2\ncase = '{path.resolve()}'\n"
            f"powerflow = {{ balance = '{trial.balance}', controls = {list(trial.controls)} }}\n"
            f"contingencies = {{ kinds = [], controls = {list(trial.controls)} }}\n"
            + "".join(_COMPONENT.format(outage.key) for outage in outages)
        )
        return gridtop.operating_point(gridtop.load_study(study))


def _outages(network: Network, count: int) -> list[Outage]:
    gens, random = network.gens, np.random.default_rng(0)
    units = random.permutation(np.flatnonzero(gens.on))[: round(UNIT_SHARE * count)]
    branches, regulated = random.permutation(np.flatnonzero(network.branches.on)), network.controls.regulated
    is_near = np.isin(network.branches.from_bus, regulated) | np.isin(network.branches.to_bus, regulated)
    near = branches[is_near[branches]][: round(NEAR_SHARE * count)]
    branches = [*near, *branches[~np.isin(branches, near)]][: count - len(units)]
    names, branch_names, gen_names = network.names, _branch_names(network), _gen_names(network)
    return [
        *(Outage(f"branch.{names.branch.keys[row]}", "branch", branch_names[row]) for row in branches),
        *(Outage(f"gen.{names.gen.keys[row]}", "gen", gen_names[row]) for row in units),
    ]


def _gen_names(network: Network) -> list[str]:
    gens = network.gens
    return [f"{bus}-{unit}" for bus, unit in zip(network.buses.number[gens.bus], gens.id, strict=True)]


def _branch_names(network: Network) -> list[str]:
    branches, number = network.branches, network.buses.number
    ends = zip(number[branches.from_bus], number[branches.to_bus], branches.circuit, strict=True)
    return [f"{one}-{two}-{circuit}" for one, two, circuit in ends]


def _rated(flow: PowerFlow) -> Network:
    """With ratings a little over the intact flows, so that the highest loading tells of the outage."""
    rating = 1.1 * flow.branch_duty(emergency=False) + 50
    return replace(
        flow.network, branches=replace(flow.network.branches, rating_mva=rating, emergency_mva=rating)
    )


def _stepped(flow: PowerFlow) -> np.ndarray:
    return np.flatnonzero(~flow.network.controls.continuous & bool(flow.settings.controls))


def _compared(event: str, point: OperatingPoint, peer: Peer, row: Contingency | None) -> Comparison:
    try:
        flow = point.flow
    except gridtop.NoSolution:
        with peer.trial():
            solved = peer.solve(moving=bool(point.settings.solver.controls)) or (
                row and row.status != "unsolved"
            )
        return Comparison(event, WE_FAIL if solved else NEITHER)
    peer.slack = flow.network.buses.number[_reference(flow)]  # an outage may take the swing bus away
    with peer.trial():
        apart = _bands_apart(flow, peer.solve(moving=True)) if len(_stepped(flow)) else ()
        _copy_positions(flow, peer)
        theirs = peer.solve()
        verdict = AGREE
        if _gap_pu(flow, theirs) > TOLERANCE_PU:
            verdict = PEER_FAILS if not theirs else PEER_AT_FAULT if theirs.units_at_fault() else UNEXPLAINED
            theirs = _started_from(flow, peer)
            if not theirs or _gap_pu(flow, theirs) > TOLERANCE_PU or theirs.units_at_fault():
                verdict = UNEXPLAINED
    moved = int((flow.network.controls.position != point.network.controls.position).sum())
    table_gap = _table_gap(flow, row, theirs) if row and theirs else np.nan
    vm_min = float(np.abs(flow.voltage[flow.energised]).min())
    return Comparison(event, verdict, _gap_pu(flow, theirs), table_gap, moved, vm_min, apart)


def _started_from(flow: PowerFlow, peer: Peer) -> PeerSolution | None:
    """PowSyBl's solution from gridtop's voltages and outputs, with the same units at their limits."""
    number, limited = flow.network.buses.number, flow.gen_q_limit != 0
    peer.fix_at_limits(
        dict(zip(number[flow.network.gens.bus[limited]], flow.gen_q_limit[limited], strict=True))
    )
    peer.set_outputs(dict(zip(_gen_names(flow.network), flow.gen_mw.tolist(), strict=True)))
    return peer.solve(start=pd.Series(flow.voltage, number))


def _reference(flow: PowerFlow) -> int:
    """The row of the largest island's reference bus."""
    return flow.network.gens.bus[flow.reference_units[np.bincount(flow.island[flow.energised]).argmax()]]


def _gap_pu(flow: PowerFlow, theirs: PeerSolution | None) -> float:
    """Over the largest island, which must have the same buses in both."""
    if not theirs:
        return np.inf
    reference = _reference(flow)
    ours = pd.Series(
        flow.voltage * np.exp(-1j * np.angle(flow.voltage[reference])), flow.network.buses.number
    )
    return float((ours[flow.island == flow.island[reference]] - theirs.voltage).abs().fillna(np.inf).max())


def _table_gap(flow: PowerFlow, row: Contingency, theirs: PeerSolution) -> float:
    """PowSyBl solves the main island alone, so the what-if stands in for it in any other."""
    network = flow.network
    elsewhere = flow.energised & ~np.isin(network.buses.number, theirs.voltage.index)
    vm = np.concatenate([theirs.voltage.abs(), np.abs(flow.voltage[elsewhere])])
    mva = np.where(
        elsewhere[network.branches.from_bus],
        flow.branch_duty(emergency=False),
        theirs.branch_mva[_branch_names(network)],
    )
    figures = vm.min(), vm.max(), (mva / flow.emergency_mva).max()
    gaps = np.abs(np.subtract((row.vm_min, row.vm_max, row.max_loading), figures))
    return float(np.nan_to_num(gaps, nan=np.inf).max())


def _copy_positions(flow: PowerFlow, peer: Peer) -> None:
    network, controls, ratios = flow.network, flow.network.controls, {}
    names = _branch_names(network)
    for row in _stepped(flow):
        if controls.kind[row] == SHUNT:
            peer.set_shunt(network.buses.number[controls.element[row]], controls.position[row])
        else:
            ratios[names[controls.element[row]]] = controls.position[row]
    if ratios:
        peer.set_taps(ratios)


def _bands_apart(flow: PowerFlow, theirs: PeerSolution | None) -> tuple[str, ...]:
    if not theirs:
        return ()
    controls, number, apart = flow.network.controls, flow.network.buses.number, []
    for row in _stepped(flow):
        bus, low, high = controls.regulated[row], controls.low[row], controls.high[row]
        if number[bus] in theirs.voltage.index:
            both = np.abs([flow.voltage[bus], theirs.voltage[number[bus]]])
            inside = (both > low - TOLERANCE_PU) & (both < high + TOLERANCE_PU)
            if inside[0] != inside[1] or abs(both[0] - both[1]) > high - low:
                lowest, highest = flow.network.control_steps.end_stops(np.array([row]))
                stop = " at an end stop" if controls.position[row] in (lowest[0], highest[0]) else ""
                apart.append(
                    f"bus {number[bus]}, band {low:.4f} to {high:.4f}: gridtop {both[0]:.4f}{stop}, PowSyBl {both[1]:.4f}"
                )
    return tuple(apart)


def _summary(trial: Trial, found: list[Comparison]) -> list[object]:
    verdicts, agreed = (
        Counter(each.verdict for each in found),
        [each for each in found if each.verdict == AGREE],
    )
    row = [
        trial.name,
        trial.balance,
        verdicts[AGREE],
        verdicts[NEITHER],
        len(found) - verdicts[AGREE] - verdicts[NEITHER],
        max(each.gap_pu for each in agreed),
        float(np.nanmax([each.table_gap for each in agreed])),
    ]
    if trial in STEPPED:
        row += [sum(each.devices_moved for each in found), sum(bool(each.bands_apart) for each in found)]
    return row


def _remarks(found: Comparison) -> Iterator[str]:
    if found.verdict != AGREE:
        yield (
            found.verdict
            if np.isnan(found.vm_min)
            else f"{found.verdict}, whose lowest voltage is {found.vm_min:.3f} pu"
        )
    if found.table_gap == np.inf:
        yield "the contingency table has no solution"
    elif found.table_gap > TOLERANCE_PU:
        yield f"the contingency table is off by {found.table_gap:.1e}"
    yield from found.bands_apart


def main() -> None:
    outages = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    folder = Path(os.environ.get("GRIDTOP_TEST_DATA", ""))
    if not all((folder / trial.file).exists() for trial in CONTINUOUS + STEPPED):
        print(
            "powsybl: skipped. It needs psse/ and con/ in GRIDTOP_TEST_DATA; see 'Test data' in CONTRIBUTING.md"
        )
        return
    remarks = []

    def rows(trials: tuple[Trial, ...]) -> Iterator[list[object]]:
        for trial in trials:
            found = list(compare(trial, folder / trial.file, outages))
            remarks.extend(
                (trial.name, trial.balance, each.event, text) for each in found for text in _remarks(each)
            )
            yield _summary(trial, found)

    columns = ["Case", "Balance", "Agree", "Neither solves", "Other", "Voltages, pu", "Contingency table"]
    table(f"Continuous controls: intact, and {outages} outages", columns, rows(CONTINUOUS))
    table("Stepped devices", [*columns, "Devices moved", "Apart by band"], rows(STEPPED))
    table("All that does not simply agree", ["Case", "Balance", "Event", "Finding"], remarks)


if __name__ == "__main__":
    main()
