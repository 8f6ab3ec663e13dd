"""IIDM's targets and deadbands as the bands of our controls."""

from .tables import given_or

# For a device with no deadband, since no step would meet its target exactly.
LEAST_DEADBAND_KV = 0.1
LEAST_DEADBAND_MVA = 1.0
NOTABLE_MVA = 1.0  # what a device's steps may change, besides its position, without a warning


def band_around(target: float, deadband: float, least_deadband: float) -> tuple[float, float]:
    """The deadband is the whole width."""
    half = (given_or(deadband, 0.0) or least_deadband) / 2
    return target - half, target + half
