"""Telling a case's real limits from the numbers that stand for none, such as 9999."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...grid.arrays import Flags, Floats
from ...grid.model.network import Branches, Buses
from .notes import Notes

NO_VM_MAX = 2.0  # pu: as an upper voltage limit, it is none
NO_RATING = "ratings such as 9999 are placeholders, and no limit, for branches"
NO_EMERGENCY_RATING = "emergency ratings such as 9999 are placeholders, and the normal rating holds after an outage, for branches"
_BEYOND_ANY_BRANCH_MVA = 99_000.0


def is_placeholder(written: Floats | float, mva: Floats | float) -> Flags:
    """Whether a rating is all nines in the file's own unit, from 9900 up, or more than any branch could carry.

    Real ratings come close on both sides: 999 MVA on a 400 kV line, and 11,000 A on a unit's transformer.
    """
    written = np.clip(written, 1000, 1e300)
    leading = written / 10 ** np.floor(np.log10(written))
    nines = np.isclose(leading, 9.9) | np.isclose(leading, 9.99) | (leading >= 9.998)
    return nines | (np.asarray(mva) >= _BEYOND_ANY_BRANCH_MVA)


def without_placeholder_ratings(branches: Branches, notes: Notes) -> Branches:
    """For the formats that give ratings in MVA. Infinity says plainly that there is none, and needs no warning."""
    normal, emergency = branches.rating_mva, branches.emergency_mva
    no_normal, no_emergency = is_placeholder(normal, normal), is_placeholder(emergency, emergency)
    unrated = no_normal | (normal == 0)
    dropped = no_emergency & np.isfinite(emergency)
    notes.add_all(NO_RATING, _ends(branches, (no_normal & np.isfinite(normal)) | (dropped & unrated)))
    notes.add_all(NO_EMERGENCY_RATING, _ends(branches, dropped & ~unrated))
    return replace(
        branches,
        rating_mva=np.where(no_normal, 0.0, normal),
        emergency_mva=np.where(no_emergency, 0.0, emergency),
    )


def _ends(branches: Branches, chosen: Flags) -> Iterator[str]:
    ends = zip(branches.from_bus[chosen].tolist(), branches.to_bus[chosen].tolist(), strict=True)
    return (f"{from_bus:.15g}-{to_bus:.15g}" for from_bus, to_bus in ends)


def with_usable_voltage_limits(buses: Buses, notes: Notes) -> Buses:
    """An emergency limit is kept only where it is a real one, and wider than the normal limit."""
    low, high = buses.vm_min, buses.vm_max
    swapped = (low > high) & (high > 0) & (low < NO_VM_MAX)
    low, high = np.where(swapped, high, low), np.where(swapped, low, high)
    no_low, no_high = (low < 0) | (low >= NO_VM_MAX), (high <= 0) | (high > NO_VM_MAX)
    placeholder = (no_low & np.isfinite(low)) | (no_high & np.isfinite(high))
    low, high = np.where(no_low, 0.0, low), np.where(no_high, NO_VM_MAX, high)
    emergency_low, emergency_high = buses.emergency_vm_min, buses.emergency_vm_max
    no_emergency_high = emergency_high > NO_VM_MAX
    for remark, chosen in (
        ("the lower voltage limit was above the upper, and the two were swapped, at buses", swapped),
        ("upper or lower voltage limits such as 9999 are placeholders, and no limit, at buses", placeholder),
        (
            "emergency voltage limits such as 9999 are placeholders, and the normal ones hold, at buses",
            no_emergency_high & ~no_high,
        ),
    ):
        notes.add_all(remark, buses.number[chosen])
    return replace(
        buses,
        vm_min=low,
        vm_max=high,
        emergency_vm_min=np.where((emergency_low > 0) & (emergency_low < low), emergency_low, 0.0),
        emergency_vm_max=np.where(~no_emergency_high & (emergency_high > high), emergency_high, 0.0),
    )
