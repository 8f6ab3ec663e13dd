"""Why a solved power flow may mislead."""

from collections.abc import Iterator

import numpy as np

from ...decode.display import first_few
from ...grid.model.controls import KIND_NAMES
from ...grid.model.network import REFERENCE
from ...grid.model.ratings import BASES, CURRENT, MW
from ...grid.powerflow.solution import PowerFlow

_NOTICEABLE = 1.0  # MW or Mvar
_MOST_NAMED = 5


def caveats_of(flow: PowerFlow) -> Iterator[str]:
    network = flow.network
    if flow.unstable:
        yield "this is the solution that the case stores, but it is unstable, and no stable one was found"
    if flow.replaces_stored:
        yield "this is not the solution that the case stores, which is unstable"
    if flow.collapsed.any():
        buses = [network.names.bus.labels[row] for row in np.flatnonzero(flow.collapsed).tolist()]
        lost_mw = np.maximum(network.buses.load_mw[flow.collapsed], 0).sum()
        yield f"an island has no solution and is lost, with {lost_mw:,.0f} MW of load: bus {first_few(buses, _MOST_NAMED)}"
    if flow.beyond_capacity_mw >= _NOTICEABLE:
        yield f"the reference bus gives {flow.beyond_capacity_mw:.0f} MW more than its units can"
    largest = np.bincount(flow.island[flow.energised]).argmax()
    for island, bus in enumerate(network.gens.bus[flow.reference_units].tolist()):
        if island == largest or network.buses.kind[bus] == REFERENCE:  # not each unit that idles on its own
            yield from _reference_out_of_range(flow, bus)


def _reference_out_of_range(flow: PowerFlow, bus: int) -> Iterator[str]:
    gens, name = flow.network.gens, f"reference bus {flow.network.names.bus.labels[bus]}"
    units = flow.gen_live & (gens.bus == bus)
    mw, least_mw = flow.gen_mw[units].sum(), gens.p_min_mw[units].sum()
    if mw < least_mw - _NOTICEABLE:
        yield f"{name} gives {mw:,.0f} MW, below its units' Pmin of {least_mw:,.0f}"
    units &= flow.gen_regulating & ~gens.susceptance_limits
    mvar, q_min, q_max = (
        flow.gen_mvar[units].sum(),
        gens.q_min_mvar[units].sum(),
        gens.q_max_mvar[units].sum(),
    )
    if flow.settings.q_limits and not q_min - _NOTICEABLE <= mvar <= q_max + _NOTICEABLE:
        limit = (
            f"above its units' Qmax of {q_max:,.0f}"
            if mvar > q_max
            else f"below its units' Qmin of {q_min:,.0f}"
        )
        yield f"{name} gives {mvar:,.0f} Mvar, {limit}"


def held_devices(flow: PowerFlow) -> str | None:
    """A warning, where the case has automatic devices of a kind that the study does not let move."""
    counts = np.bincount(flow.network.controls.kind, minlength=len(KIND_NAMES)).tolist()
    held = [
        f"{kind} ({count})"
        for kind, count in zip(KIND_NAMES, counts, strict=True)
        if count and kind not in flow.settings.controls
    ]
    return (
        f"automatic {' and '.join(held)} are held where they stand: `powerflow.controls` lets them move"
        if held
        else None
    )


def limits_in_other_terms(flow: PowerFlow) -> str | None:
    """A warning, where the study holds the case's limits on current or on MW to another basis."""
    branches, basis = flow.network.branches, flow.settings.rating_basis
    if basis == "case":
        return None
    others = [each for each in (MW, CURRENT) if BASES[each] != basis]
    count = np.count_nonzero(branches.rating_weights[branches.rating_mva > 0][:, :, others].any(axis=(1, 2)))
    return (
        f"branch limits on current or MW ({count:,}) are checked as `{basis}`: "
        '`powerflow.rating_basis = "case"` keeps their own terms'
        if count
        else None
    )
