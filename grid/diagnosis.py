"""What to do and say when the intact grid's power flow fails.

The grid is solved at another level of load and generation, and followed back by continuation. Either that arrives,
and there is a solution after all, or it ends at the nose, which says how far off one is and where the grid is weakest.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import msgspec
import numpy as np

from .continuation.cpf import Continuation, CpfResult
from .continuation.policy import Policy
from .controls.declared import Declaration, candidates, with_devices
from .controls.devices import with_positions
from .controls.outer_loop import solve_with_controls, stepped_devices
from .model.changes import Change, apply_changes
from .model.controls import KIND_NAMES, SHUNT
from .model.network import Network
from .powerflow.settings import NoSolution, NoSupply, PowerFlowSettings
from .powerflow.solution import PowerFlow

# Values of `system.scale` to start from. Too little load can be the trouble too.
_LEVELS = (0.9, 0.7, 0.4, 1.2, 1.6, 0.1, 2.5, 0.01)
_MOST_LEGS = 6  # between two, the stepped devices move
_WEAKEST = 3


class _Nose(NamedTuple):
    level: float
    weakest: list[int]  # buses


def solve_or_explain(network: Network, settings: PowerFlowSettings) -> PowerFlow:
    """As `solve_with_controls`, but `NoSolution` says how far off a solution is, where, and what would help."""
    try:
        return solve_with_controls(network, settings)
    except NoSupply:
        raise
    except NoSolution as finding:
        reason = str(finding)
    found = _by_continuation(network, settings)
    if isinstance(found, PowerFlow):
        return found
    sentences = [reason, _distance(network, found) if found else "No other level of load has one either"]
    if remedy := next(_remedies(network, settings), None):
        sentences.append(f"It solves with {remedy}")
    raise NoSolution(". ".join(sentences))


def _by_continuation(network: Network, settings: PowerFlowSettings) -> PowerFlow | _Nose | None:
    for level in _LEVELS:
        with suppress(NoSolution):
            flow = solve_with_controls(apply_changes(network, [Change("system.scale", level)]), settings)
            return _followed(network, flow, level)
    return None


def _followed(network: Network, flow: PowerFlow, level: float) -> PowerFlow | _Nose:
    """From a solution at one level toward level 1."""
    settings, nose = flow.settings, None
    for _ in range(_MOST_LEGS):
        path = _toward_present(flow, level)
        covered = path.distance if path.found_end else 0.0
        reached = level + (1 - level) * covered
        if nose is None or abs(1 - reached) < abs(1 - nose.level):
            nose = _Nose(reached, _weakest_buses(path))
        if not (path.at_stop or len(stepped_devices(network, settings.controls))):
            break
        step = 1.0 if path.at_stop else level + 0.9 * (reached - level)
        before = flow.network.controls.position
        try:
            near = path.arrived() if path.at_stop else flow
            flow = solve_with_controls(_at_level(network, flow, step), settings, near)
        except NoSolution:
            break
        if path.at_stop:
            return flow
        if (flow.network.controls.position == before).all():
            break
        level = step
    assert nose
    return nose


def _weakest_buses(path: CpfResult) -> list[int]:
    """Those whose voltage moves fastest at the nose."""
    speed = np.round(np.abs(path.voltage_slopes) * path.flow.energised, 9)
    fastest = np.argsort(-speed, kind="stable")[:_WEAKEST].tolist()
    return [bus for bus in fastest if speed[bus] > 0.3 * speed.max()]


def _at_level(network: Network, flow: PowerFlow, level: float) -> Network:
    """With the devices where `flow` has them."""
    return with_positions(
        apply_changes(network, [Change("system.scale", level)]), flow.network.controls.position
    )


def _toward_present(flow: PowerFlow, level: float) -> CpfResult:
    """A distance of 1 takes the load and the generation from `level` to 1."""
    buses, base_mva = flow.network.buses, flow.network.base_mva
    added = (buses.load_mw + 1j * buses.load_mvar) * (1 / level - 1) / base_mva
    need = np.bincount(flow.island + 1, added.real, flow.islands + 1)[1:].astype(float)
    policy = Policy(flow, "proportional", flow.gen_island, flow.islands)
    return Continuation(policy, (), 0.0, emergency=False).trace(-added, need, stop=1.0)


def _distance(network: Network, nose: _Nose) -> str:
    gap_mw, keys = abs((1 - nose.level) * network.buses.load_mw.sum()), network.names.bus.keys
    percent = min(100 * nose.level, 99.9) if nose.level < 1 else max(100 * nose.level, 100.1)
    way = ("up to", "less") if nose.level < 1 else ("down to", "more")
    text = f"There is one {way[0]} {percent:.1f} % of this load and generation, which is {max(gap_mw, 1):,.0f} MW {way[1]}"
    if not nose.weakest:
        return text
    noun = "bus" if len(nose.weakest) == 1 else "buses"
    return f"{text}, and the grid is weakest at {noun} {', '.join(keys[bus] for bus in nose.weakest)}"


def _remedies(network: Network, settings: PowerFlowSettings) -> Iterator[str]:
    """The settings with which it does solve, those that keep most of the grid's limits first."""
    trials: list[tuple[str, Network, dict[str, object]]] = []
    automatic = {KIND_NAMES[kind] for kind in network.controls.kind[network.controls.automatic].tolist()}
    if automatic - set(settings.controls):
        trials.append(
            ('powerflow.controls = ["shunts", "taps", "shifters"]', network, {"controls": KIND_NAMES})
        )
    if settings.balance != "capacity":
        trials.append(('powerflow.balance = "capacity"', network, {"balance": "capacity"}))
    if len(shunts := candidates(network, SHUNT)) and SHUNT not in network.controls.kind:
        switched = with_devices(network, {(SHUNT, bus): Declaration() for bus in shunts.tolist()})
        trials.append(
            ('[[control]] of = "shunt.*.q", if its shunts are switched', switched, {"controls": ("shunts",)})
        )
    if settings.q_limits:
        trials.append(
            ("powerflow.q_limits = false, so it lacks reactive range", network, {"q_limits": False})
        )
    for remedy, changed, options in trials:
        with suppress(NoSolution):
            solve_with_controls(changed, msgspec.structs.replace(settings, **options))
            yield remedy
