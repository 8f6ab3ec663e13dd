"""What to do and say when the intact grid's power flow fails.

The grid is solved at another level of load and generation, and followed back by continuation. Either that arrives,
and there is a solution after all, or it ends at the nose, which says how far off one is and where the grid is weakest.
"""

from collections.abc import Iterator
from contextlib import suppress

import msgspec

from .continuation.reduction import Nose, follow_back, uniform_reduction
from .controls.declared import Declaration, candidates, with_devices
from .controls.outer_loop import solve_with_controls, stepped_devices
from .model.controls import KIND_NAMES, SHUNT
from .model.network import Network
from .powerflow.settings import NoSolution, NoSupply, PowerFlowSettings
from .powerflow.solution import PowerFlow

# Values of `system.scale` to start from. Too little load can be the trouble too.
_LEVELS = (0.9, 0.7, 0.4, 1.2, 1.6, 0.1, 2.5, 0.01)


def solve_or_explain(network: Network, settings: PowerFlowSettings) -> PowerFlow:
    """As `solve_with_controls`, but `NoSolution` says how far off a solution is, where, and what would help."""
    try:
        return solve_with_controls(network, settings)
    except NoSupply:
        raise
    except NoSolution as finding:
        reason = str(finding)
    found = follow_back(
        uniform_reduction(network),
        _LEVELS,
        lambda scaled, near: solve_with_controls(scaled, settings, near),
        devices_move=bool(len(stepped_devices(network, settings.controls))),
    )
    if isinstance(found, PowerFlow):
        return found
    sentences = [reason, _distance(network, found) if found else "No other level of load has one either"]
    if remedy := next(_remedies(network, settings), None):
        sentences.append(f"It solves with {remedy}")
    raise NoSolution(". ".join(sentences))


def _distance(network: Network, nose: Nose) -> str:
    gap_mw, labels = abs((1 - nose.level) * network.buses.load_mw.sum()), network.names.bus.labels
    percent = min(100 * nose.level, 99.9) if nose.level < 1 else max(100 * nose.level, 100.1)
    way = ("up to", "less") if nose.level < 1 else ("down to", "more")
    text = f"There is one {way[0]} {percent:.1f} % of this load and generation, which is {max(gap_mw, 1):,.0f} MW {way[1]}"
    if not nose.weakest_buses:
        return text
    noun = "bus" if len(nose.weakest_buses) == 1 else "buses"
    return f"{text}, and the grid is weakest at {noun} {', '.join(labels[bus] for bus in nose.weakest_buses)}"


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
