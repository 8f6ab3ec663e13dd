"""Integrating the swing equations of classical machines through a fault on a branch and its clearing."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import inner_kernel, kernel
from .classical import Rotors

WINDOW_S = 3.0  # from the start of the fault


class Circuit(NamedTuple):
    """The network around one branch. Rows are the machines' terminals, then its from and to buses."""

    closed: Complexes  # Z before the fault
    opened: Complexes  # Z after it is cleared
    series: complex  # the branch's impedance
    charging: float
    ratio: complex  # the voltage behind its transformer over that of the from bus
    island: Ints  # (machines,) once it is open


@kernel
def _faulted(circuit: Circuit, position: float, reactance: float) -> Complexes:
    """Z with a shunt of `reactance` times the Thevenin reactance at a new last bus, `position` along the branch.

    The voltage there is a V_from + b V_to, which gives its row and column. The charging then moves to make a pi
    section of each part.
    """
    closed, n = circuit.closed, len(circuit.closed) - 2
    near, far, fault = n, n + 1, n + 2
    a, b = (1 - position) * circuit.ratio, position
    z = np.empty((n + 3, n + 3), np.complex128)
    for i in range(fault):
        for j in range(fault):
            z[i, j] = closed[i, j]
        z[fault, i] = a * closed[near, i] + b * closed[far, i]
    for i in range(fault + 1):
        z[i, fault] = z[i, near] * a.conjugate() + z[i, far] * b
    z[fault, fault] += position * (1 - position) * circuit.series
    half = 0.5j * circuit.charging
    for bus, y in (
        (near, -half * (1 - position) * abs(circuit.ratio) ** 2),
        (far, -half * position),
        (fault, half),
    ):
        _add_shunt(z, bus, y / (1 + y * z[bus, bus]))
    _add_shunt(z, fault, 1 / (z[fault, fault] + 1j * reactance * abs(z[fault, fault].imag)))
    return z


@inner_kernel
def _add_shunt(z: Complexes, bus: int, loop_admittance: complex) -> None:
    """In place. The loop is the shunt in series with the network's own impedance at that bus."""
    for i in range(len(z)):
        if i != bus:
            part = z[i, bus] * loop_admittance
            for j in range(len(z)):
                z[i, j] -= part * z[bus, j]
    left = 1 - z[bus, bus] * loop_admittance
    for j in range(len(z)):
        z[bus, j] *= left


@kernel
def swing(
    rotors: Rotors, circuit: Circuit, position: float, reactance: float, clearing_s: float, trace: Floats
) -> bool:
    """Whether two rotors of one island come 180 degrees apart within the window.

    `trace` (steps, machines + 1) takes the angles and the time after each step, as far as it has rows. The run
    ends once the answer is known and the trace is full.
    """
    count, n = len(rotors.angle), len(circuit.closed) - 2
    angle, speed = rotors.angle.copy(), np.zeros(count)
    # The fault and what follows each take a whole number of steps, so the clearing time is exact.
    fault_steps = int(np.ceil(clearing_s / rotors.step_s))
    later_steps = int(np.ceil((WINDOW_S - clearing_s) / rotors.step_s))
    during = _faulted(circuit, position, reactance)
    lost = _integrate(rotors, during, n, circuit.island, angle, speed, 0.0, clearing_s, fault_steps, trace)
    if lost and len(trace) <= fault_steps:
        return True
    rest = trace[fault_steps:]
    z, island = circuit.opened, circuit.island
    return _integrate(rotors, z, n, island, angle, speed, clearing_s, WINDOW_S, later_steps, rest) or lost


@kernel
def _integrate(
    rotors: Rotors,
    z: Complexes,
    n: int,
    island: Ints,
    angle: Floats,
    speed: Floats,
    start_s: float,
    end_s: float,
    steps: int,
    trace: Floats,
) -> bool:
    """Advance `angle` and `speed` by the leapfrog rule on the first `n` rows of `z`; returns as `swing` does.

    Leapfrog needs one network solution a step and neither adds energy to an undamped swing nor takes it away.
    """
    if steps <= 0:
        return False
    count, h = len(angle), (end_s - start_s) / steps
    terminal, drive, power = rotors.terminal, rotors.drive, rotors.power
    # -j Z as a real matrix, transposed, on vectors of (real, imaginary) pairs. Padding lets it run in SIMD.
    width = (2 * n + 31) // 32 * 32
    w = np.zeros((2 * n, width))
    for i in range(n):
        for j in range(n):
            w[2 * j, 2 * i] = w[2 * j + 1, 2 * i + 1] = z[i, j].imag
            w[2 * j, 2 * i + 1], w[2 * j + 1, 2 * i] = -z[i, j].real, z[i, j].real
    gain, kept, drag = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        gain[i] = 0.5 * h / rotors.inertia[i]
        drag[i] = gain[i] * rotors.damping[i]
        kept[i] = 1 / (1 + drag[i])
    j_re, j_im, kick = np.empty(count), np.empty(count), np.empty(count)
    current, voltage = np.zeros((n, 2)), np.zeros(width)
    pairs = voltage.reshape(-1, 2)
    lost, middle = False, 0.0
    for step in range(steps + 1):
        for i in range(count):
            cosine, sine = _turn(angle[i])
            j_re[i], j_im[i] = drive[i] * cosine, drive[i] * sine
        for i in range(count):
            current[terminal[i], 0] += j_re[i]
            current[terminal[i], 1] += j_im[i]
        for i in range(width):
            voltage[i] = 0.0
        for j in range(n):
            a, b = current[j, 0], current[j, 1]
            current[j, 0] = current[j, 1] = 0.0
            for i in range(width):
                voltage[i] += w[2 * j, i] * a + w[2 * j + 1, i] * b
        for i in range(count):
            kick[i] = gain[i] * (power[i] - j_im[i] * pairs[terminal[i], 0] + j_re[i] * pairs[terminal[i], 1])
        if step > 0:
            for i in range(count):
                speed[i] = (speed[i] + kick[i]) * kept[i]
        if step == steps:
            break
        for i in range(count):
            speed[i] += kick[i] - drag[i] * speed[i]
            angle[i] += h * speed[i]
        # No two rotors are 180 degrees apart while each is within 90 of the middle of the last spread.
        far = 0
        for i in range(count):
            far += abs(angle[i] - middle) > np.pi / 2
        if far and not lost:
            low = high = angle[0]
            for i in range(count):
                low, high = min(low, angle[i]), max(high, angle[i])
            middle = (low + high) / 2
            lost = high - low > np.pi and _apart(angle, island)
        if step < len(trace):
            for i in range(count):
                trace[step, i] = angle[i]
            trace[step, count] = start_s + (step + 1) * h
        elif lost:
            break
    return lost


@inner_kernel
def _apart(angle: Floats, island: Ints) -> bool:
    for i in range(len(angle)):
        for j in range(i):
            if island[i] == island[j] and abs(angle[i] - angle[j]) > np.pi:
                return True
    return False


@inner_kernel
def _turn(angle: float) -> tuple[float, float]:
    """Cosine and sine to 1e-8, as polynomials, which the compiler can run on several machines at once."""
    x = 0.25 * (angle - 2 * np.pi * np.rint(angle * (0.5 / np.pi)))
    s = x * x
    sine = x * (1 - s * (1 / 6 - s * (1 / 120 - s * (1 / 5040 - s * (1 / 362880)))))
    cosine = 1 - s * (1 / 2 - s * (1 / 24 - s * (1 / 720 - s * (1 / 40320 - s * (1 / 3628800)))))
    cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
    return cosine * cosine - sine * sine, 2 * sine * cosine
