"""Checking the `[cts]` table against the case when a study is opened."""

from ...errors import InputError, at
from ...grid.model.network import Network
from ..settings import Settings


def check_cts(settings: Settings, network: Network) -> None:
    """Raises `InputError` naming the key."""
    if not all(level < 100 for level in settings.cts.levels):
        raise InputError("cts.levels: a level multiplies the present load, as 0.9 does; it is not in MW")
    for section in settings.cts.section:
        with at(f"cts.section '{section.name}': branches"):
            rows = [network.names.branch.row(branch) for branch in section.branches]
            if not rows:
                raise InputError("a section needs at least one")
            for branch, row in zip(section.branches, rows, strict=True):
                if rows.count(row) > 1:
                    raise InputError(f"{branch} is listed twice")
