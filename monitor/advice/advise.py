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
from .program import Dispatch, next_dispatch, scheduled_mw
from .result import Advice
from .troubles import Place, Trouble, addresses, find_troubles

_MOST_ROUNDS = 14
_FREE_ROUNDS = 4  # after these, each round may move only half as far as the last, so it cannot hunt
_MOST_ADDED = 60  # troubles that join the program in one round
_SETTLED_MW = 0.03


class Trial(NamedTuple):
    dispatch: Dispatch
    changes: dict[str, float]
    point: OperatingPoint
    troubles: dict[Place, Trouble]

    @property
    def standing(self) -> dict[Place, Trouble]:
        return {place: trouble for place, trouble in self.troubles.items() if trouble.excess_mw >= 0}

    @property
    def demerit(self) -> tuple[float, ...]:
        """Never trade an outage that has a solution for one that has none."""
        unsolved = sum(place.kind == "unsolved" for place in self.standing)
        overload_mw = sum(trouble.excess_mw for trouble in self.standing.values() if trouble.worth_shedding)
        return unsolved, np.ceil(overload_mw), len(self.standing), self.dispatch.cost


def advise(point: OperatingPoint) -> Advice | Skipped | Failed:
    if not len(point.network.buses):
        return Skipped("the study has no case")
    try:
        none = Dispatch(np.zeros(len(point.network.gens)), np.zeros(len(point.network.buses)))
        first = Trial(none, {}, point, find_troubles(point, set()))
    except NoSolution as finding:
        return Failed(str(finding))
    best = _search(first) if first.standing else first
    return Advice(
        changes=best.changes,
        moved_mw=round(float(np.maximum(-best.dispatch.raised_mw, 0).sum()), 2),
        shed_mw=round(float(best.dispatch.shed_mw.sum()), 2),
        cleared=tuple(
            trouble.words for place, trouble in first.standing.items() if place not in best.standing
        ),
        remaining=tuple(trouble.words for trouble in best.standing.values()),
        other_alarms=_other_alarms(best.point),
    )


def _search(first: Trial) -> Trial:
    best = trial = first
    watched: set[Place] = set()
    reach_mw = np.inf
    for count in range(1, _MOST_ROUNDS + 1):
        fresh = sorted(
            trial.standing.keys() - watched, key=lambda place: (-trial.troubles[place].excess_mw, place)
        )
        watched.update(fresh[:_MOST_ADDED])
        troubles = (trouble for place, trouble in trial.troubles.items() if place in watched)
        dispatch = next_dispatch(first.point.flow, trial.point.flow, trial.dispatch, troubles, reach_mw)
        step_mw = float(np.abs(np.concatenate(dispatch) - np.concatenate(trial.dispatch)).max())
        if step_mw == 0 or (step_mw < _SETTLED_MW and best is trial):
            break
        changes = _changes(first.point, dispatch)
        moved = first.point.changed(Change(*item) for item in changes.items())
        try:
            trial = Trial(dispatch, changes, moved, find_troubles(moved, watched))
        except NoSolution:
            reach_mw = step_mw / 2
            continue
        best = min(best, trial, key=lambda each: each.demerit)
        if count >= _FREE_ROUNDS:
            reach_mw = max(step_mw / 2, 1.0)
    return best


def _changes(point: OperatingPoint, dispatch: Dispatch) -> dict[str, float]:
    names, buses = point.network.names, point.network.buses
    outputs = scheduled_mw(point.flow) + dispatch.raised_mw
    changes = {f"gen.{names.gen.labels[row]}.p": outputs[row] for row in np.flatnonzero(dispatch.raised_mw)}
    for row in np.flatnonzero(dispatch.shed_mw):
        kept = 1 - dispatch.shed_mw[row] / buses.load_mw[row]
        changes[f"load.{names.bus.labels[row]}.p"] = buses.load_mw[row] * kept
        changes[f"load.{names.bus.labels[row]}.q"] = buses.load_mvar[row] * kept
    return {key: round(float(value), 3) for key, value in changes.items()}


def _other_alarms(point: OperatingPoint) -> tuple[str, ...]:
    results: dict = {name: assess_metric(point, name) for name in NAMES}
    conditions = conditions_of(cast(StudyFile, point.settings), Assessment(FORMAT, "", None, (), **results))
    return tuple(condition.text for condition in conditions if not addresses(condition.path))
