"""How high each parameter may go: its deterministic limit (no risk) and its risk-based one (within the threshold)."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from ...grid.powerflow.settings import NoSolution
from .composite import CompositeRisk
from .parameters import ShiftsByValue
from .result import StabilityLimits
from .settings import StabilityEvent
from .simulation import Simulation

_STOPS = 5  # across the range, before the bisection
_SIMULATED_TOLERANCE = 1 / 256  # of the range
_CURVE_TOLERANCE = 1e-7


def limits_of(composite: CompositeRisk) -> dict[str, StabilityLimits]:
    """For each parameter on which the risk depends."""
    losses = {
        composite.point.parameter_name(e.lost_mw) for e in composite.counted if isinstance(e.lost_mw, str)
    }
    return {
        name: _LimitSearch(composite, name).limits()
        for name in composite.parameters.present
        if composite.curve_events(name) or composite.simulates(name) or name in losses
    }


class _LimitSearch:
    """A search along one parameter, with the others fixed. A value with no power flow solution is beyond both limits."""

    def __init__(self, composite: CompositeRisk, name: str) -> None:
        self._composite, self._name = composite, name
        self._simulations: dict[float, Simulation] = {}
        self._known_shifts: ShiftsByValue = {}
        self._curves = composite.curve_events(name)
        self._simulated = list(composite.simulated) if composite.simulates(name) else []

    def limits(self) -> StabilityLimits:
        composite, name = self._composite, self._name
        present, knots = composite.parameters.present[name], composite.knots(name)
        stops = sorted({*composite.axis(name, _STOPS).values.tolist(), *knots, present})
        tolerance = (stops[-1] - stops[0]) * (_SIMULATED_TOLERANCE if self._simulated else _CURVE_TOLERANCE)
        tests = [self._secure] if composite.settings.threshold is None else [self._secure, self._acceptable]
        found = [_highest(cache(test), present, stops, tolerance) for test in tests]
        limits = [limit for limit, _ in found]
        return StabilityLimits(
            present=present,
            deterministic=limits[0],
            risk_based=limits[1] if len(limits) > 1 else None,
            searched_to=stops[-1],
            unit=composite.parameters.unit(name),
            needs_raising=any(raised for _, raised in found),
        )

    def _simulation(self, value: float) -> Simulation:
        if value not in self._simulations:
            self._simulations[value] = self._composite.simulation_at({self._name: value}, self._known_shifts)
        return self._simulations[value]

    def _is_limited_by(self, event: StabilityEvent) -> bool:
        """An event that can happen limits the parameter that it names, or every parameter if it names none."""
        own = not event.parameter or self._composite.point.parameter_name(event.parameter) == self._name
        return own and any(self._composite.probabilities[event.name])

    def _secure(self, value: float) -> bool:
        composite, moves = self._composite, {self._name: value}
        for event in self._curves:
            if np.dot(composite.probabilities[event.name], composite.outcome(event, moves, {}).shares):
                return False
        try:
            for event in self._simulated:
                if self._is_limited_by(event) and not self._simulation(value).secure(event):
                    self._simulated.sort(key=lambda each: each is not event)  # likely to fail the next too
                    return False
        except NoSolution:
            return False
        return True

    def _acceptable(self, value: float) -> bool:
        composite, moves = self._composite, {self._name: value}
        moved = self._simulated if value != composite.parameters.present[self._name] else []
        risk = 0.0
        for event in [*(event for event in composite.counted if event not in moved), *moved]:
            try:
                simulated = {event.name: self._simulation(value).outcome(event)} if event in moved else None
            except NoSolution:
                return False
            outcome = composite.outcome(event, moves, simulated or composite.present)
            risk += sum(composite.risk_by_fault(event, outcome, moves))
            if risk > (composite.settings.threshold or 0.0):
                return False
        return True


def _highest(
    passes: Callable[[float], bool], present: float, stops: Sequence[float], tolerance: float
) -> tuple[float, bool]:
    """The upper end of a range of values that pass, and whether the range lies above `present`.

    The range is the one that holds `present`, else the nearest below it, else the nearest above.
    """
    downward = [stop for stop in reversed(stops) if stop <= present]
    upward = [stop for stop in stops if stop > present]
    # The midpoints find a passing range that lies between two stops.
    between = [(low + high) / 2 for low, high in pairwise(stops)][::-1]
    good = next(filter(passes, downward + upward + between), None)
    if good is None:
        return math.nan, False
    raised = good > present
    for stop in (stop for stop in stops if stop > good):
        if passes(stop):
            good = stop
            continue
        bad = stop
        while bad - good > tolerance:
            middle = (good + bad) / 2
            good, bad = (middle, bad) if passes(middle) else (good, middle)
        break
    return good, raised
