"""Composite risk (the paper's equation 12) at the present state, and with parameters moved."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ...errors import InputError, UnknownElement
from ...grid.powerflow.settings import NoSolution
from ..point import OperatingPoint
from .formulas import (
    FaultOutcome,
    curve_outcome,
    fault_probabilities,
    impact_per_mw,
    present_conditions,
    rate_per_year,
)
from .parameters import OperatingParameters, ParameterValues, ShiftsByValue
from .pictures import ParameterAxis
from .screening import screened_events
from .settings import StabilityEvent
from .simulation import MissingMachineData, Simulation, present_simulation

SimulatedOutcomes = Mapping[str, FaultOutcome]  # by event


class ExcludedEvent(NamedTuple):
    status: Literal["skipped", "failed"]
    reason: str
    harmless: bool = False  # it cannot happen, so the composite is complete without it


class CompositeRisk:
    """The risk summed over a point's events. The events that count are those that can be evaluated at the present state."""

    def __init__(self, point: OperatingPoint) -> None:
        self.point, self.settings = point, point.settings.stability
        self.parameters = OperatingParameters(point)
        self.conditions = present_conditions(point)
        self.screened = None if self.settings.event else point.shared(screened_events)
        self.events = self.screened.events if self.screened else self.settings.event
        self._read: dict[tuple[str, float], FaultOutcome] = {}
        self.present: dict[str, FaultOutcome] = {}
        self.left_out: dict[str, ExcludedEvent] = {}
        for event in self.events:
            found = self._evaluated(event)
            if isinstance(found, ExcludedEvent):
                self.left_out[event.name] = found
            else:
                self.present[event.name] = found
        self.counted = [event for event in self.events if event.name in self.present]
        self.simulated = [event for event in self.counted if event.branch]
        self.unevaluated = sum(not each.harmless for each in self.left_out.values())
        self.probabilities = {
            event.name: fault_probabilities(rate_per_year(event, self.conditions), self.settings)
            for event in self.counted
        }
        self._peak_mw = self.settings.peak_mw or float(point.network.buses.load_mw.sum())
        if self.counted and self._peak_mw <= 0:
            raise InputError("stability.peak_mw: the case has no load, so the study must give it")

    def _evaluated(self, event: StabilityEvent) -> FaultOutcome | ExcludedEvent:
        for name in (event.parameter, event.lost_mw):
            if isinstance(name, str) and self.point.parameter_name(name) in self.parameters.missing:
                return ExcludedEvent("failed", self.parameters.missing[self.point.parameter_name(name)])
        if not event.branch:
            return self.outcome(event, {}, {})
        simulation = self.point.shared(present_simulation)
        try:
            if not simulation.flow.branch_live[simulation.branch_of(event)[0]]:
                return ExcludedEvent(
                    "skipped",
                    f"branch {self.point.labels.branch(event.branch)} is out of service",
                    harmless=True,
                )
            return simulation.outcome(event)
        except MissingMachineData as error:
            return ExcludedEvent("skipped", str(error))
        except (UnknownElement, NoSolution) as error:
            return ExcludedEvent("failed", str(error))

    def value(self, parameter: str, moves: ParameterValues) -> float:
        name = self.point.parameter_name(parameter)
        return moves.get(name, self.parameters.present[name])

    def curve_events(self, parameter: str) -> list[StabilityEvent]:
        return [
            e for e in self.counted if e.curves and self.point.parameter_name(e.parameter or "") == parameter
        ]

    def knots(self, parameter: str) -> list[float]:
        """The values at which its curves bend."""
        curves = [curve for event in self.curve_events(parameter) for curve in (event.curves or {}).values()]
        return sorted({value for curve in curves for value, _ in curve})

    def axis(self, parameter: str, points: int) -> ParameterAxis:
        name, parameters = self.point.parameter_name(parameter), self.parameters
        if name in parameters.missing:
            raise InputError(parameters.missing[name])
        values = np.linspace(*parameters.span(name, self.knots(name)), points)
        return ParameterAxis(name, parameters.unit(name), values, parameters.present[name])

    def simulates(self, parameter: str) -> bool:
        """Whether moving it can change a simulated event."""
        return bool(self.simulated) and self.parameters.moves_grid(parameter)

    def simulation_at(self, moves: ParameterValues, known_shifts: ShiftsByValue | None = None) -> Simulation:
        """Raises `NoSolution`."""
        moving = {name: value for name, value in moves.items() if self.simulates(name)}
        return self.point.shared(present_simulation).of(self.parameters.flow_at(moving, known_shifts))

    def simulate(self, moves: ParameterValues) -> SimulatedOutcomes:
        """Raises `NoSolution`."""
        if not any(map(self.simulates, moves)):
            return self.present
        simulation = self.simulation_at(moves)
        return {event.name: simulation.outcome(event) for event in self.simulated}

    def outcome(
        self, event: StabilityEvent, moves: ParameterValues, simulated: SimulatedOutcomes
    ) -> FaultOutcome:
        if event.branch:
            return simulated[event.name]
        place = event.name, self.value(event.parameter or "", moves)
        if place not in self._read:  # a contour asks for each value once a row
            self._read[place] = curve_outcome(event, place[1])
        return self._read[place]

    def lost_mw(self, event: StabilityEvent, moves: ParameterValues) -> float | None:
        """The MW lost, if the study gives it. A flow counts in either direction."""
        return abs(self.value(event.lost_mw, moves)) if isinstance(event.lost_mw, str) else event.lost_mw

    def impact(self, event: StabilityEvent, lost_mw: float) -> float:
        return lost_mw * impact_per_mw(event, self._peak_mw)

    def risk_by_fault(
        self, event: StabilityEvent, outcome: FaultOutcome, moves: ParameterValues
    ) -> list[float]:
        given_mw, per_mw = self.lost_mw(event, moves), self.impact(event, 1.0)
        return [
            probability * share * (lost_mw if given_mw is None else given_mw) * per_mw
            for probability, share, lost_mw in zip(
                self.probabilities[event.name], outcome.shares, outcome.lost_mw, strict=True
            )
        ]

    def risk(self, moves: ParameterValues, simulated: SimulatedOutcomes) -> float:
        """Not a number where nothing at all could be evaluated."""
        if self.unevaluated and not self.counted:
            return math.nan
        outcomes = ((event, self.outcome(event, moves, simulated)) for event in self.counted)
        return math.fsum(
            risk for event, outcome in outcomes for risk in self.risk_by_fault(event, outcome, moves)
        )


def composite_risk(point: OperatingPoint) -> CompositeRisk:
    """Built once for a point. Raises `NoSolution`."""
    return point.shared(CompositeRisk)
