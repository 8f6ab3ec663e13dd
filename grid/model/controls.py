"""The network's automatic devices: switched shunts, tap changers and phase shifters."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Ints
from .tables import optional

SHUNT, TAP, SHIFTER = range(3)
KIND_NAMES = ("shunts", "taps", "shifters")  # as a study's `controls` lists them
KEY_FAMILIES = (("shunt", "q"), ("branch", "tap"), ("branch", "shift"))  # that set each kind
VOLTAGE, ACTIVE_POWER, REACTIVE_POWER, CURRENT = range(4)


@dataclass(frozen=True, eq=False)
class Controls:
    """Each device keeps one quantity within a band by moving its position.

    A position is in Mvar at 1 pu for a shunt, which is its own part of the bus's `shunt_mvar`. For a tap
    changer it is the branch's `tap`, and for a phase shifter its `shift_degrees`.
    """

    kind: Ints  # SHUNT, TAP or SHIFTER
    element: Ints  # a shunt's bus, else the branch
    position: Floats  # the present one, which need not be on a step
    quantity: Ints  # VOLTAGE in pu; ACTIVE_POWER in MW; REACTIVE_POWER in Mvar; CURRENT as MVA at 1 pu
    regulated: Ints  # the bus of a voltage, else the branch that the flow enters
    low: Floats  # the band
    high: Floats
    end: Ints = optional(0)  # where a flow is measured: 0 at the from end, 1 at the to end
    automatic: Flags = optional(True)  # false once a feed or a what-if has set the device
    # Whether the stored solution shows where it rests, even outside its band. Not so once a study gives it a band.
    rests_as_stored: Flags = optional(True)
    # A shunt that takes any position from its first step to its last, to hold the middle of its band.
    continuous: Flags = optional(False)

    def __len__(self) -> int:
        return len(self.kind)


@dataclass(frozen=True, eq=False)
class ControlSteps:
    """The positions that the devices can take, sorted by device and then by position. Each has at least one.

    As a device moves, its branch's `r`, `x` and `tap` change in proportion to the factors.
    """

    control: Ints  # a row of `Controls`
    position: Floats
    r_factor: Floats = optional(1.0)
    x_factor: Floats = optional(1.0)
    tap_factor: Floats = optional(1.0)  # for a phase shifter whose steps also change the ratio

    def __len__(self) -> int:
        return len(self.control)

    def rows_of(self, control: int) -> slice:
        return slice(*np.searchsorted(self.control, [control, control + 1]).tolist())

    def end_stops(self, controls: Ints) -> tuple[Floats, Floats]:
        """The lowest and the highest position of each of these devices."""
        first, after = (np.searchsorted(self.control, controls, side) for side in ("left", "right"))
        return self.position[first], self.position[after - 1]
