"""The branches of the section that a parameter names. Light to import: opening a study checks them."""

from functools import lru_cache

from ..errors import UnknownElement, suggestion
from ..grid.model.names import Names
from .cts.settings import CtsSettings


@lru_cache(maxsize=256)
def section_members(settings: CtsSettings, names: Names, name: str) -> tuple[tuple[int, int], ...]:
    """The row and sign of each branch of a section of the study, or of one spelled out as `1-3+1-5`."""
    for section in settings.section:
        if section.name.casefold() == name.strip().casefold():
            return tuple(map(names.branch.find, section.branches))
    if all(branch in names.branch for branch in name.split("+")):
        return tuple(map(names.branch.find, name.split("+")))
    known = (section.name for section in settings.section)
    raise UnknownElement(f"the study has no section '{name}'{suggestion(name, known)}")
