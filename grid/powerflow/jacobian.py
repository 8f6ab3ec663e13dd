"""The factored Jacobian as Python code uses it, with a pivoting LU to fall back on."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..arrays import Floats
from .equations import Equations
from .linear import fill_jacobian, linearise, mismatch, solve_jacobian, solve_jacobian_transposed
from .pattern import Pattern
from .state import SolverState, new_workspace

_WORST_GROWTH = 1e9


class Jacobian:
    """J of `linear.py` at one state. Vectors are (n, 2) in solver order.

    Raises `np.linalg.LinAlgError` where J is singular.
    """

    def __init__(
        self, pattern: Pattern, equations: Equations, state: SolverState, pivoting: bool = False
    ) -> None:
        self._pattern, self._equations = pattern, equations
        self.work = work = new_workspace(pattern, equations)
        mismatch(pattern, equations, state, work)
        self._pivoted: SuperLU | None = None
        if not pivoting:
            linearise(pattern, equations, state, work)
            n = len(pattern.order)
            multipliers = work.blocks[n : n + len(pattern.l_row)]
            sound = np.isfinite(work.blocks[:n]).all() and (np.abs(multipliers) < _WORST_GROWTH).all()
            if sound and work.pivot.all():
                return
        fill_jacobian(pattern, equations, state, work)
        self._applies = work.free.copy()
        self._applies[equations.reference, 0] = 1
        try:
            self._pivoted = splu(self._matrix())
        except RuntimeError as error:
            raise np.linalg.LinAlgError("the Jacobian is singular") from error

    def solve(self, injections: Floats) -> Floats:
        """The move of the unknowns that answers extra injections."""
        if self._pivoted is not None:
            return self._pivoted.solve((injections * self._applies).ravel()).reshape(-1, 2)
        move = np.array(injections, np.float64, order="C")
        solve_jacobian(self._pattern, self._equations, self.work, move)
        return move

    def solve_transposed(self, gradient: Floats) -> Floats:
        """A quantity's gradient by the injections, from its gradient by the unknowns."""
        if self._pivoted is not None:
            return self._pivoted.solve((gradient * self._applies).ravel(), "T").reshape(-1, 2)
        result = np.array(gradient, np.float64, order="C")
        solve_jacobian_transposed(self._pattern, self._equations, self.work, result)
        return result

    def _matrix(self) -> sparse.csc_matrix:
        pattern, work, island = self._pattern, self.work, self._equations.island
        reference = self._equations.reference
        blocks = work.blocks[pattern.y_block].reshape(-1, 2, 2)
        for bus in reference:
            slots = slice(pattern.y_start[bus], pattern.y_start[bus + 1])
            blocks[slots, 0] = work.border[slots]
        size = 2 * len(island)
        indices = pattern.y_column.astype(np.int32), pattern.y_start.astype(np.int32)
        network = sparse.bsr_matrix((blocks, *indices), shape=(size, size))
        sharing = np.flatnonzero(work.weight)
        where = 2 * sharing, 2 * reference[island[sharing]]
        return sparse.csc_matrix(
            network - sparse.csr_matrix((work.weight[sharing], where), shape=(size, size))
        )
