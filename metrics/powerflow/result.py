"""The `powerflow` member of an assessment."""

from typing import Literal

from ..records import Record, Result


class BusResult(Record, frozen=True, gc=False):
    vm: float  # not a number at a bus with no supply
    va: float
    load_mw: float
    load_mvar: float
    vm_excess: float  # pu above the upper limit, or below (negative) the lower; 0 within them
    label: str = ""


class BranchResult(Record, frozen=True, gc=False):
    p_from: float
    q_from: float
    p_to: float
    q_to: float
    loading: float  # 0 with no rating
    rating: float
    status: int
    label: str = ""


class GenResult(Record, frozen=True, gc=False):
    p: float
    q: float
    p_max: float
    q_limit: int  # 1 at Qmax, -1 at Qmin
    status: int
    label: str = ""


class ControlResult(Record, frozen=True, gc=False):
    """An automatic device: where it stands, and what it regulates."""

    kind: str  # shunt, tap, shifter, converter or ac_emulation
    state: Literal["regulating", "outside_band", "end_stop", "held", "no_supply"]
    position: float
    lowest: float
    highest: float
    position_unit: str
    end_stop: int  # 1 at `highest`, -1 at `lowest`, whether or not it would go further
    regulated: str | None  # bus.X or branch.X
    value: float
    low: float  # the band
    high: float
    unit: str


class PowerFlowResult(Result, frozen=True, tag="ok"):
    load_mw: float  # that is served
    losses_mw: float
    lost_load_mw: float
    beyond_capacity_mw: float  # what the reference buses must give above their units' Pmax
    islands: int
    max_loading: float
    worst_branch: str | None
    vm_min: float
    vm_max: float
    voltage_violations: int
    buses: dict[str, BusResult]
    branches: dict[str, BranchResult]
    gens: dict[str, GenResult]
    controls: dict[str, ControlResult] = {}
