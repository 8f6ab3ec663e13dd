"""The `advice` member of an assessment."""

from ...metrics.records import Result


def _first_of(troubles: tuple[str, ...]) -> str:
    return troubles[0] + (f" (+{len(troubles) - 1})" if len(troubles) > 1 else "")


class Advice(Result, frozen=True, tag="ok"):
    changes: dict[str, float]  # new values, fit for `--set`
    moved_mw: float  # the output taken off units, which other units or shed load make up
    shed_mw: float
    cleared: tuple[str, ...]
    remaining: tuple[str, ...]  # as they stand after the changes
    other_alarms: tuple[str, ...]  # after the changes, of kinds that advice does not try to clear

    @property
    def summary(self) -> str:
        if not self.changes:
            if self.remaining:
                return f"No redispatch helps with: {_first_of(self.remaining)}"
            if self.other_alarms:
                return f"Redispatch is not tried for: {_first_of(self.other_alarms)}"
            return "There is no overload or margin alarm to clear"
        shed = f" and SHED {self.shed_mw:.1f} MW of load" if self.shed_mw > 0 else ""
        return f"Move {self.moved_mw:.1f} MW{shed}: clears {len(self.cleared)}, leaves {len(self.remaining)}"
