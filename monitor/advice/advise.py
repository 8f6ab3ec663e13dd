"""Linear programs on the sensitivities, each confirmed in AC, until the dispatch stops moving."""

from typing import NamedTuple, cast

import numpy as np

from ...cases.studies.study import StudyFile
from ...grid.model.changes import Change
from ...grid.powerflow.settings import NoSolution
from ...metrics import NAMES
from ...metrics.point import OperatingPoint
from ...metrics.records import Failed, Skipped
from ..alarms.findings import conditions_of
from ..assess import assess_metric
from ..assessment import FORMAT, Assessment
from .program import Redispatch, next_redispatch, scheduled_mw
from .result import Advice
from .violations import LimitViolation, ViolationId, find_violations, is_addressed

_MOST_ROUNDS = 14
_FREE_ROUNDS = 4  # after these, each round may move only half as far as the last, so it cannot oscillate
_MOST_ADDED = 60  # violations that join the program in one round
_SETTLED_MW = 0.03


class Trial(NamedTuple):
    redispatch: Redispatch
    changes: dict[str, float]
    point: OperatingPoint
    violations: dict[ViolationId, LimitViolation]

    @property
    def standing(self) -> dict[ViolationId, LimitViolation]:
        return {key: violation for key, violation in self.violations.items() if violation.excess_mw >= 0}

    @property
    def severity(self) -> tuple[float, ...]:
        """Lower is better. Unsolved outages count first, then overloads, the number of violations and the cost."""
        unsolved = sum(key.kind == "unsolved" for key in self.standing)
        overload_mw = sum(
            violation.excess_mw for violation in self.standing.values() if violation.worth_shedding
        )
        return unsolved, np.ceil(overload_mw), len(self.standing), self.redispatch.cost


def advise(point: OperatingPoint) -> Advice | Skipped | Failed:
    if not len(point.network.buses):
        return Skipped("the study has no case")
    try:
        none = Redispatch(np.zeros(len(point.network.gens)), np.zeros(len(point.network.buses)))
        first = Trial(none, {}, point, find_violations(point, set()))
    except NoSolution as finding:
        return Failed(str(finding))
    best = _search(first) if first.standing else first
    return Advice(
        changes=best.changes,
        moved_mw=round(float(np.maximum(-best.redispatch.raised_mw, 0).sum()), 2),
        shed_mw=round(float(best.redispatch.shed_mw.sum()), 2),
        cleared=tuple(
            violation.description for key, violation in first.standing.items() if key not in best.standing
        ),
        remaining=tuple(violation.description for violation in best.standing.values()),
        other_alarms=_other_alarms(best.point),
    )


def _search(first: Trial) -> Trial:
    best = trial = first
    watched: set[ViolationId] = set()
    step_limit_mw = np.inf
    for count in range(1, _MOST_ROUNDS + 1):
        fresh = sorted(
            trial.standing.keys() - watched, key=lambda key: (-trial.violations[key].excess_mw, key)
        )
        watched.update(fresh[:_MOST_ADDED])
        violations = (violation for key, violation in trial.violations.items() if key in watched)
        redispatch = next_redispatch(
            first.point.flow, trial.point.flow, trial.redispatch, violations, step_limit_mw
        )
        step_mw = float(np.abs(np.concatenate(redispatch) - np.concatenate(trial.redispatch)).max())
        if step_mw == 0 or (step_mw < _SETTLED_MW and best is trial):
            break
        changes = _changes(first.point, redispatch)
        moved = first.point.changed(Change(*item) for item in changes.items())
        try:
            trial = Trial(redispatch, changes, moved, find_violations(moved, watched))
        except NoSolution:
            step_limit_mw = step_mw / 2
            continue
        best = min(best, trial, key=lambda each: each.severity)
        if count >= _FREE_ROUNDS:
            step_limit_mw = max(step_mw / 2, 1.0)
    return best


def _changes(point: OperatingPoint, redispatch: Redispatch) -> dict[str, float]:
    names, buses = point.network.names, point.network.buses
    outputs = scheduled_mw(point.flow) + redispatch.raised_mw
    changes = {f"gen.{names.gen.keys[row]}.p": outputs[row] for row in np.flatnonzero(redispatch.raised_mw)}
    for row in np.flatnonzero(redispatch.shed_mw):
        kept = 1 - redispatch.shed_mw[row] / buses.load_mw[row]
        changes[f"load.{names.bus.keys[row]}.p"] = buses.load_mw[row] * kept
        changes[f"load.{names.bus.keys[row]}.q"] = buses.load_mvar[row] * kept
    return {key: round(float(value), 3) for key, value in changes.items()}


def _other_alarms(point: OperatingPoint) -> tuple[str, ...]:
    results: dict = {name: assess_metric(point, name) for name in NAMES}
    conditions = conditions_of(
        cast(StudyFile, point.settings), Assessment(FORMAT, "", None, (), **results), point.labels
    )
    return tuple(condition.text for condition in conditions if not is_addressed(condition.path))
