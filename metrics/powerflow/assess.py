"""The intact grid's voltages, flows and outputs."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...grid.model.names import Elements
from ..point import OperatingPoint
from .caveats import caveats_of, held_devices, limits_in_other_terms
from .controls import control_results
from .result import BranchResult, BusResult, GenResult, PowerFlowResult

Row = TypeVar("Row")
_NOTICEABLE_PU = 1e-6


def assess_powerflow(point: OperatingPoint) -> PowerFlowResult:
    """Raises `NoSolution` where the grid has none."""
    flow, network = point.flow_even_if_unstable, point.network
    buses, names = network.buses, network.names
    vm = np.where(flow.energised, np.abs(flow.voltage), np.nan)
    va = np.where(flow.energised, np.degrees(np.angle(flow.voltage)), np.nan)
    excess = np.nan_to_num(vm - np.clip(vm, buses.vm_min, buses.vm_max))
    excess[np.abs(excess) < _NOTICEABLE_PU] = 0
    sent, received = flow.branch_mva.T
    flows = sent.real, sent.imag, received.real, received.imag
    for warning in filter(None, (held_devices(flow), limits_in_other_terms(flow))):
        point.warn(warning)
    return PowerFlowResult(
        load_mw=float(flow.load_mva.real[flow.energised].sum()),
        losses_mw=float(flow.branch_mva.real.sum()),
        lost_load_mw=flow.lost_load_mw,
        beyond_capacity_mw=flow.beyond_capacity_mw,
        islands=flow.islands,
        max_loading=float(flow.loading.max(initial=0)),
        worst_branch=names.branch.keys[flow.loading.argmax()] if flow.loading.any() else None,
        vm_min=float(np.nanmin(vm)),
        vm_max=float(np.nanmax(vm)),
        voltage_violations=int(np.count_nonzero(excess)),
        buses=_rows(BusResult, names.bus, vm, va, flow.load_mva.real, flow.load_mva.imag, excess),
        branches=_rows(
            BranchResult,
            names.branch,
            *flows,
            flow.loading,
            network.branches.rating_mva,
            1 * flow.branch_live,
        ),
        gens=_rows(
            GenResult,
            names.gen,
            flow.gen_mw,
            flow.gen_mvar,
            network.gens.p_max_mw,
            flow.gen_q_limit,
            1 * flow.gen_live,
        ),
        controls=control_results(flow),
        caveats=tuple(caveats_of(flow)),
    )


def _rows(record: Callable[..., Row], elements: Elements, *columns: np.ndarray) -> dict[str, Row]:
    records = map(record, *(column.tolist() for column in columns), elements.labels)
    return dict(zip(elements.keys, records, strict=True))
