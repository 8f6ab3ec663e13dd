"""An explanation, as the dashboard gets it. Light to import."""

from typing import NamedTuple


class Move(NamedTuple):
    """A key whose value differs. A status is switching; a value is not a number where the element is absent."""

    before: float
    after: float
    unit: str
    switching: bool = False
    by_itself: bool = False  # an automatic device that the power flow moved


class Account(NamedTuple):
    """A margin's change, split among its causes. The parts and the rest add up to `after_mw - before_mw`."""

    before_mw: float
    after_mw: float
    limit_before: str
    limit_after: str
    parts_mw: dict[str, float]  # by key with its label, the largest first
    rest_mw: float


class Explanation(NamedTuple):
    moves: dict[str, Move]  # switching first, then the largest
    accounts: dict[str, Account]  # by the margin's name
    note: str = ""  # why there are no accounts, or what the parts leave out
