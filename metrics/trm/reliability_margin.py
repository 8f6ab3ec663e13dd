"""The transmission reliability margin (TRM): the MW to hold back because the capability is uncertain.

The paper's formula takes the capability as normal. That is poor for a binary or a dominant parameter, so those
are re-solved in AC, as in its section 3.3.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Floats
from ...grid.model.key_families import CONTINUOUS
from ..components import Component
from ..point import OperatingPoint
from .capability import TotalTransferCapability, total_transfer_capability
from .mixture import NormalMixture
from .screening import could_limit
from .transfer import Capability, plan_transfer
from .uncertainty import UncertainParameters, parameters_of

_MOST_JOINT = 4  # binary parameters whose every combination is re-solved; the rest add their own effects
_MOST_UNSCREENED = 200
_DOMINANT = 0.5
_CELLS = 120


class CapabilityOutcome(NamedTuple):
    """One combination of the joint binary parameters, re-solved at several values of the dominant one."""

    moved: tuple[bool, ...]
    mw: Floats  # (nodes,)
    normal_sigmas_mw: Floats  # (nodes, parameters) MW of capability for one sigma of each other parameter


@dataclass(frozen=True, eq=False)
class ReliabilityMargin:
    ttc: TotalTransferCapability
    parameters: UncertainParameters
    probability: float
    slopes: Floats  # MW for one unit of each parameter; for a binary one, over its whole move

    @cached_property
    def variances(self) -> Floats:
        return (self.slopes * self.parameters.sigma) ** 2

    @property
    def sigma_mw(self) -> float:
        return math.sqrt(self.variances.sum())

    @cached_property
    def resolved(self) -> list[int]:
        """The parameters that are treated exactly. A capability of 0 or with no limit has nothing to hold back."""
        dominant = [] if self._dominant is None else [self._dominant]
        return [*dominant, *self._binaries] if 0 < self.ttc.binding.mw < np.inf else []

    def trm_mw(self, probability: float, halved: int | None = None) -> float:
        """`halved` is a parameter to take with half its sigma, or half its probability."""
        if not self.resolved:
            variance = self.variances.sum() - (0.0 if halved is None else 0.75 * self.variances[halved])
            return NormalDist().inv_cdf(probability) * math.sqrt(variance)
        capability_mw = self.ttc.binding.mw
        return float(
            np.clip(capability_mw - self.distribution(halved).quantile(1 - probability), 0, capability_mw)
        )

    def distribution(self, halved: int | None = None) -> NormalMixture:
        if not self.resolved:
            return NormalMixture(np.ones(1), np.array([self.ttc.binding.mw]), np.array([self.sigma_mw]))
        scale = np.where(np.arange(len(self.slopes)) == halved, 0.5, 1.0)
        chance, (cells, weights) = self.parameters.probability * scale, self._cells
        cells = cells * (0.5 if halved is not None and halved == self._dominant else 1.0)
        joint, parts = chance[self._binaries[:_MOST_JOINT]], []
        for outcome in self._outcomes:
            mean = np.interp(cells, self._nodes, outcome.mw)
            rest = np.interp(cells, self._nodes, np.linalg.norm(outcome.normal_sigmas_mw * scale, axis=1))
            width = (
                np.gradient(mean) / 2 if len(mean) > 1 else 0.0
            )  # blends the cells into a smooth distribution
            parts.append(
                (weights * np.where(outcome.moved, joint, 1 - joint).prod(), mean, np.hypot(rest, width))
            )
        mixture = NormalMixture(*map(np.concatenate, zip(*parts, strict=True)))
        for each in self._binaries[_MOST_JOINT:]:
            mixture = mixture.shifted(self.slopes[each] * self.parameters.size[each], chance[each])
        return mixture

    @cached_property
    def _binaries(self) -> list[int]:
        """The binary parameters, the greatest variance first. After `_MOST_JOINT`, those with no effect are dropped."""
        ranked = [
            int(at)
            for at in np.argsort(-self.variances.round(9), kind="stable")
            if self.parameters.binary[at]
        ]
        return [at for count, at in enumerate(ranked) if count < _MOST_JOINT or abs(self.slopes[at]) > 1e-6]

    @cached_property
    def _dominant(self) -> int | None:
        """The parameter that holds over half the variance of the continuous parameters."""
        variances = self.variances * ~self.parameters.binary
        return int(variances.argmax()) if variances.max(initial=0) > _DOMINANT * variances.sum() else None

    @cached_property
    def _nodes(self) -> Floats:
        """The dominant parameter's values to re-solve at, in sigmas. Two are the quantiles that alone would set the TRM."""
        if self._dominant is None:
            return np.zeros(1)
        if self.parameters.uniform[self._dominant]:
            nodes = math.sqrt(3) * np.array([0.5, 1, 2 * self.probability - 1])
        else:
            nodes = np.array([0.8, 2.6, 4.5, NormalDist().inv_cdf(self.probability)])
        return np.unique(np.concatenate([-nodes, [0.0], nodes]))

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """The dominant parameter's distribution, as equal cells and their weights."""
        if self._dominant is None:
            return np.zeros(1), np.ones(1)
        cells = self._nodes[-1] * ((np.arange(_CELLS) + 0.5) * 2 / _CELLS - 1)
        density = np.ones(_CELLS) if self.parameters.uniform[self._dominant] else np.exp(-(cells**2) / 2)
        return cells, density / density.sum()

    @cached_property
    def _outcomes(self) -> list[CapabilityOutcome]:
        parameters, joint, ttc = self.parameters, self._binaries[:_MOST_JOINT], self.ttc
        rest = parameters.sigma * ~parameters.binary
        unit_move = np.zeros(len(rest))
        if self._dominant is not None:
            unit_move[self._dominant], rest[self._dominant] = rest[self._dominant], 0.0
        outcomes = []
        for moved in product((False, True), repeat=len(joint)):
            jumps = np.zeros(len(rest))
            jumps[joint] = parameters.size[joint] * moved
            states = (jumps + node * unit_move for node in self._nodes)
            solved = (
                ttc.recomputed(parameters.moved(ttc.flow.network, moves)) if moves.any() else ttc.binding
                for moves in states
            )
            mw, normal_sigmas_mw = zip(
                *((each.mw, _slopes(each, parameters) * rest * (each.mw > 0)) for each in solved), strict=True
            )
            outcomes.append(
                CapabilityOutcome(
                    moved, np.minimum(mw, 10 * ttc.binding.mw + 1e4), np.array(normal_sigmas_mw)
                )
            )
        return outcomes


def uncertain_parameters(point: OperatingPoint) -> UncertainParameters:
    missing: list[str] = []
    parameters = parameters_of(point.network, point.settings, point.learned, missing)
    for warning in missing:
        point.warn(warning)
    return parameters


def reliability_margin(point: OperatingPoint, name: str) -> ReliabilityMargin:
    """Ask through `point.shared`."""
    ttc, parameters = point.shared(total_transfer_capability, name), point.shared(uncertain_parameters)
    slopes, capability_mw = _slopes(ttc.binding, parameters), ttc.binding.mw
    for each in _worth_solving(ttc, parameters) if 0 < capability_mw < np.inf else ():
        move = parameters.size * (np.arange(len(slopes)) == each)
        after_mw = min(ttc.recomputed(parameters.moved(ttc.flow.network, move)).mw, 10 * capability_mw + 1e4)
        slopes[each] = (after_mw - capability_mw) / parameters.size[each]
    return ReliabilityMargin(ttc, parameters, point.settings.trm.probability, slopes)


def _slopes(capability: Capability, parameters: UncertainParameters) -> Floats:
    slopes, sensitivities = np.zeros(len(parameters.keys)), capability.sensitivities
    if sensitivities and capability.mw < np.inf:
        for family, (places, rows, signs) in parameters.families.items():
            if family in CONTINUOUS:
                slopes[places] = sensitivities[family][rows] * signs
        slopes[parameters.totals] = [sensitivities.to(parameters.keys[each]) for each in parameters.totals]
    return slopes


def _worth_solving(ttc: TotalTransferCapability, parameters: UncertainParameters) -> list[int]:
    """The binary parameters; of very many outages, only those that screening flags."""
    binaries = np.flatnonzero(parameters.binary).tolist()
    outages = {}
    for each in binaries:
        key = parameters.keys[each]
        if key.meaning.is_status:
            branches, gens = (((key.row,) if key.kind == kind else ()) for kind in ("branch", "gen"))
            outages[each] = Component(parameters.names[each], branches, gens, (), 0.0, 0.0)
    plan = plan_transfer(ttc.flow, ttc.transfer) if len(outages) > _MOST_UNSCREENED else None
    if plan is None:
        return binaries
    kept = could_limit(plan, 0.9999 * ttc.intact.mw, outages)
    return [each for each in binaries if each in kept or each not in outages]
