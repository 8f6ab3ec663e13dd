"""What the lanes work on: the intact grid that they share, and a batch of `WIDTH` outages of it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..powerflow.block_lu import factor, solve_transposed
from ..powerflow.equations import Equations
from ..powerflow.hvdc import DcLinks
from ..powerflow.linear import fill_jacobian
from ..powerflow.regulators import Q_MAX, Q_MIN
from ..powerflow.solution import PowerFlow
from ..powerflow.voltage_control import WEIGHT, VoltageControl
from ..powerflow.zip_loads import ZipLoads
from ..simd import WIDTH, lane_array
from .compensation import IntactFactors

HISTORY = 14  # Broyden's steps between two fresh starts
_STIFFNESS = 1e6  # of a pin, over the bus's own admittance
_SOFTER = 3e-4  # for a group's stiff terms: single precision could not take them out again at full stiffness


class IntactGrid(NamedTuple):
    """Per unit, buses in solver order. The lanes take outages in the largest island, the main one."""

    y_start: Ints
    y_column: Ints
    y: Complexes
    branch_from: Ints
    branch_to: Ints
    branch_y: Complexes
    voltage: Complexes
    injection: Complexes  # scheduled, with the settled pickup of units in other islands
    at_limit: Ints
    control: VoltageControl
    group_weight: (
        Floats  # (members,) of the stiff terms, as the intact grid has them or would on leaving its limit
    )
    zip_loads: ZipLoads
    dc_links: DcLinks  # only those in AC emulation
    unusual: Flags  # (n,) buses with equipment whose loss the lanes leave to Newton's method
    p_row: Flags  # (n,) its P equation is to be met, which a slack bus's is not
    in_main: Flags
    sources: Ints  # the buses with a running unit, or whose injection depends on the voltages
    limited: Ints  # those of the main island that hold their own voltage alone, and can meet a reactive limit
    references: Ints
    reference: int  # the main island's
    imbalance: float
    q_limits: bool
    distributed_slack: bool
    sharing: Ints  # the main island's units that share its imbalance
    gen_bus: Ints
    gen_p: Floats
    gen_capacity: Floats
    delivery: Floats  # (n, 2) the P that reaches the reference bus for each P, Q injected


class LaneEquations(NamedTuple):
    """(n, WIDTH) each lane's equations at the buses where they can differ. The others' rows go unread."""

    p: Floats  # scheduled, as `IntactGrid.injection`
    q: Floats
    p_row: Floats  # 1 where the equation is to be met
    q_row: Floats
    at_limit: Floats
    q_held: Floats  # the limit that the units are at, else 0
    q_min: Floats
    q_max: Floats
    p_gap: Floats  # scheduled - calculated, whether or not it is to be met
    q_gap: Floats  # the same without `q_held`: minus what the units that hold the voltage give


class OutageBatch(NamedTuple):
    voltage: Floats  # (n, 2, WIDTH) real and imaginary; 0 at a bus with no supply
    out: Ints  # (elements,) a bit for each lane that has lost it
    is_reference: Ints  # (n,) bits too
    has_rows: Flags  # (n,)
    row_buses: Ints  # (n,) those that have
    opened: Ints  # (branches,) those that any lane has lost
    sizes: Ints  # how many `row_buses` and `opened` there are
    cut_off: Ints  # (n,) room for one lane's list
    steps: np.ndarray  # (HISTORY, n + 1, 2, WIDTH) single precision; the last row is the imbalance's
    step_weight: Floats  # (HISTORY, WIDTH) 1 / |step|^2, or 0 for a step that a lane has forgotten
    balance: Floats  # (1, 2, WIDTH) the imbalance, and the share of its Pmax that an open unit takes
    capacity: Floats  # (gens, WIDTH) 0 for a unit that no longer shares
    open_capacity: Floats  # (gens, WIDTH) 0 too for one at the end of its range
    pickup: Floats
    switches: Ints  # (WIDTH,) rounds of reactive limits so far
    sharing: Floats  # (members, 4) room for `share_reactive`


def intact_of(flow: PowerFlow) -> tuple[IntactGrid, IntactFactors]:
    pattern, equations, state = flow.pattern, flow.equations, flow.state
    island, gen_bus = equations.island, equations.gen_bus
    main = int(np.bincount(island[island >= 0]).argmax())
    in_main, reference = island == main, int(equations.reference[main])
    control = equations.control._replace(stiffness=equations.control.stiffness * _SOFTER)
    factors = _pinned_factors(flow, equations._replace(control=control))
    p_row = island >= 0
    p_row[equations.reference] = False
    p_row[reference] = equations.distributed_slack
    delivery = np.zeros((len(island), 2))
    if equations.distributed_slack:
        delivery[reference, 0] = factors.stiffness[reference]
        solve_transposed(pattern, factors.blocks, delivery)
    settled = np.bincount(gen_bus, flow.work.pickup * ~in_main[gen_bus], len(island))
    links, regulators = equations.dc_links.emulating(island), flow.equipment.regulators
    bounded = np.isfinite(control.limits[:, Q_MIN]) | np.isfinite(control.limits[:, Q_MAX])
    group_weight = np.where(state.at_limit[control.member] == 0, flow.work.sharing[:, WEIGHT], control.share)
    group_sizes, members = np.diff(control.group_start), control.member
    not_units = regulators.bus[len(gen_bus) :][control.active[len(gen_bus) :]]
    unusual = np.zeros(len(island), np.bool_)
    for buses in (
        not_units,
        control.susceptive,
        links.bus,
        control.regulated[members],
        members[group_sizes[control.group[members]] > 1],
    ):
        unusual[buses] = True
    loaded = equations.zip_loads.bus[island[equations.zip_loads.bus] >= 0]
    sources = np.unique(np.concatenate([gen_bus[equations.gen_live], not_units, loaded, links.bus.ravel()]))
    intact = IntactGrid(
        pattern.y_start, pattern.y_column, equations.y, pattern.branch_from, pattern.branch_to,
        flow.equipment.branch_y, state.voltage, equations.injection + settled, state.at_limit,
        control, group_weight, equations.zip_loads, links, unusual, p_row, in_main,
        sources, np.flatnonzero(in_main & bounded & (control.v_set > 0) & (control.group < 0)),
        equations.reference, reference, float(state.imbalance[main]),
        flow.settings.q_limits, bool(equations.distributed_slack),
        np.flatnonzero((equations.gen_capacity > 0) & in_main[gen_bus]),
        gen_bus, equations.gen_p, equations.gen_capacity, delivery,
    )  # fmt: skip
    return intact, factors


def _pinned_factors(flow: PowerFlow, equations: Equations) -> IntactFactors:
    pattern, work = flow.pattern, flow.work
    free = np.repeat(1.0 * (equations.island >= 0), 2).reshape(-1, 2)
    work = work._replace(free=free, blocks=np.empty_like(work.blocks), border=np.empty_like(work.border))
    fill_jacobian(pattern, equations, flow.state, work)
    stiffness = _STIFFNESS * (1 + np.abs(equations.y[pattern.y_diagonal]))
    work.blocks[equations.reference, 0] += stiffness[equations.reference]
    holds_own_voltage = (
        (equations.control.v_set > 0) & (equations.control.group < 0) & (flow.state.at_limit == 0)
    )
    work.blocks[: len(free), 3] += stiffness * holds_own_voltage
    factor(pattern, work.blocks)
    with np.errstate(over="ignore"):  # unsound factors fail every lane, and Newton's method takes over
        coarse = work.blocks.astype(np.float32)
    depth = _depths(pattern.parent)
    return IntactFactors(
        pattern.l_start, pattern.l_row, pattern.parent, depth, work.blocks, coarse, stiffness
    )


@kernel
def _depths(parent: Ints) -> Ints:
    depth = np.zeros(len(parent), np.int64)
    for i in range(len(parent) - 1, -1, -1):
        if parent[i] >= 0:
            depth[i] = depth[parent[i]] + 1
    return depth


def new_batch(intact: IntactGrid) -> tuple[OutageBatch, LaneEquations]:
    n, branches, gens = len(intact.voltage), len(intact.branch_from), len(intact.gen_bus)
    batch = OutageBatch(
        lane_array(n, 2),
        np.zeros(branches + gens, np.uint8),
        np.zeros(n, np.uint8),
        np.zeros(n, np.bool_),
        np.zeros(n, np.int64),
        np.zeros(branches, np.int64),
        np.zeros(2, np.int64),
        np.zeros(n, np.int64),
        lane_array(HISTORY, n + 1, 2, dtype=np.float32),
        lane_array(HISTORY),
        lane_array(1, 2),
        lane_array(gens),
        lane_array(gens),
        lane_array(gens),
        np.zeros(WIDTH, np.int64),
        np.zeros((len(intact.control.member), 4)),
    )
    return batch, LaneEquations(*lane_array(len(LaneEquations._fields), n))
