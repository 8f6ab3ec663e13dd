"""The simulation against closed forms and a plain second implementation."""

import math
from dataclasses import replace

import gridtop
import numpy as np
import pytest
from gridtop.grid.dynamics.faults import fault_reactances
from gridtop.grid.dynamics.modes import modes_of
from gridtop.metrics.stability.simulation import present_simulation
from gridtop.monitor.assess import operating_point
from plain_swing import PlainSwing
from scipy.integrate import quad
from scipy.optimize import brentq
from stability_studies import nine_bus, point_of

TWO_BUSES = """function mpc = two_buses
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 2 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 3 0 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 90 0 999 -999 1 100 1 200 0; 2 0 0 999 -999 1 100 1 9999 -9999];
mpc.branch = [1 2 0 0.5 0 0 0 0 0 0 1 -360 360; 1 2 0 0.5 0 0 0 0 0 0 1 -360 360];
"""
H_S, XD, LINE = 4.0, 0.25, 0.5


def against_infinite_bus(folder, power, hz=60, damping=0.0):
    """The simulation, the rotor's voltage and angle, and its inertia."""
    (folder / "two.m").write_text(TWO_BUSES)
    text = f"""format = 1\ncase = "two.m"\nfrequency_hz = {hz}\nmachine = [
      {{ gen = 1, mva = 100, h = {H_S}, xd_prime = {XD}, damping = {damping} }},
      {{ gen = 2, mva = 1e8, h = 5, xd_prime = 0.2 }}]"""
    terminal = np.exp(1j * math.asin(power * LINE / 2))
    emf = terminal + XD * (terminal - 1) / (LINE / 2)
    simulation = present_simulation(point_of(folder, text, {"gen.1.p": 100 * power}))
    return simulation, abs(emf), np.angle(emf), 2 * H_S / (2 * np.pi * hz)


def equal_area_clearing_s(power, start, inertia, during, after):
    """`during` and `after` are the peaks of the power-angle curves."""
    furthest = np.pi - math.asin(power / after)
    critical = math.acos(
        (power * (furthest - start) + after * math.cos(furthest) - during * math.cos(start))
        / (after - during)
    )

    def speed(angle):
        return math.sqrt(
            2 / inertia * (power * (angle - start) + during * (math.cos(angle) - math.cos(start)))
        )

    return quad(lambda root: 2 * root / speed(start + root**2), 0, math.sqrt(critical - start))[0]


@pytest.mark.parametrize(
    ("power", "hz", "position"), [(0.5, 60, 0), (0.9, 60, 0), (0.9, 50, 0), (1.1, 60, 0.3)]
)
def test_a_machine_against_an_infinite_bus_matches_the_equal_area_criterion(tmp_path, power, hz, position):
    simulation, emf, start, inertia = against_infinite_bus(tmp_path, power, hz)
    during = (
        emf / (XD + LINE + XD / position) if position else 0.0
    )  # star to delta, with the stub to the fault
    exact_s = equal_area_clearing_s(power, start, inertia, during, emf / (XD + LINE))
    assert simulation.faults(0).critical_clearing_s(position, 1.0) == pytest.approx(exact_s, abs=3e-4)


def test_the_unstable_share_ends_where_the_equal_area_criterion_says(tmp_path):
    simulation, emf, start, inertia = against_infinite_bus(tmp_path, 1.1)

    def spare_s(position):
        return (
            equal_area_clearing_s(1.1, start, inertia, emf / (XD + LINE + XD / position), emf / (XD + LINE))
            - 0.15
        )

    stretch = simulation.faults(0).unstable_stretches([0.0], 0.15)[0][0]
    assert stretch[:2] == (0, pytest.approx(brentq(spare_s, 0.01, 1), abs=0.006))


def test_a_line_that_cannot_be_spared_has_no_clearing_time(tmp_path):
    assert against_infinite_bus(tmp_path, 1.6)[0].faults(0).critical_clearing_s(0.0, 1.0) == 0


def test_the_mode_of_one_machine_is_that_of_a_pendulum(tmp_path):
    simulation, emf, start, inertia = against_infinite_bus(tmp_path, 0.9, damping=10.0)
    natural = math.sqrt(emf / (XD + LINE / 2) * math.cos(start) / inertia)
    ratio = 10 / (2 * np.pi * 60) / (2 * inertia * natural)
    modes = modes_of(simulation.model)
    assert modes.damping == pytest.approx([ratio], rel=1e-4)
    assert modes.hz == pytest.approx([natural * math.sqrt(1 - ratio**2) / (2 * np.pi)], rel=1e-4)


def test_unbalanced_faults_are_the_sequence_networks_in_parallel_and_in_series():
    assert fault_reactances(3.0) == (0, 3 * 1 / (3 + 1), 3 + 1)


@pytest.mark.parametrize(
    ("branch", "position", "reactance"), [(7, 0, 0), (7, 0.4, 0.75), (2, 1, 4), (4, 0.7, 0)]
)
def test_swings_match_a_plain_simulation_with_damping_and_a_phase_shifter(
    tmp_path, branch, position, reactance
):
    point = point_of(tmp_path, nine_bus((20, 2, 1)), {"branch.6-7.tap": 1.04})
    branches = replace(point.network.branches, shift_degrees=4.0 * (np.arange(9) == 4))
    point = point.with_network(replace(point.network, branches=branches))
    seconds, radians, slipping = (
        present_simulation(point).faults(branch).trace(float(position), float(reactance), 0.1)
    )
    plain = PlainSwing(point).angles(branch, position, reactance, 0.1, seconds)
    assert seconds[-1] == pytest.approx(3) and not slipping.any()
    assert np.degrees(np.abs((radians - radians[0]) - (plain - plain[0]))).max() < 1.5


def test_clearing_times_on_the_rts_are_within_one_per_cent_of_a_plain_simulation():
    """Several machines share a bus there, and the condenser is netted into load."""
    point = operating_point(gridtop.load_study("rts24"))
    plain = PlainSwing(point)
    for name, position in [("8-9", 0.0), ("13-23", 1.0), ("21-22", 1.0)]:
        branch = point.network.names.branch.row(name)
        time_s = present_simulation(point).faults(branch).critical_clearing_s(position, 1.0)
        assert [plain.unstable(branch, position, 0, factor * time_s) for factor in (0.99, 1.01)] == [
            False,
            True,
        ]


def test_both_ends_of_a_line_can_be_unstable_with_its_middle_stable(tmp_path):
    point = point_of(tmp_path, nine_bus())
    near, far = present_simulation(point).faults(4).unstable_stretches([0.0], 0.297)[0]
    assert near.start == 0 and far.end == 1
    tried = near.end - 0.02, near.end + 0.02, far.start - 0.02, far.start + 0.02
    assert [PlainSwing(point).unstable(4, x, 0, 0.297) for x in tried] == [True, False, False, True]


@pytest.mark.parametrize("damping", [(0, 0, 0), (20, 2, 1)])
def test_modes_match_finite_differences(tmp_path, damping):
    point = point_of(tmp_path, nine_bus(damping))
    modes, roots = modes_of(present_simulation(point).model), PlainSwing(point).roots()
    assert modes.hz == pytest.approx(roots.imag / (2 * np.pi), rel=1e-6)
    assert modes.damping == pytest.approx(-roots.real / np.abs(roots), abs=1e-6)
    assert np.abs(modes.shape).argmax(axis=1).tolist() == [1, 2]


def test_each_island_has_its_own_modes(tmp_path):
    point = point_of(tmp_path, nine_bus(), {"branch.5-6.status": 0, "branch.7-8.status": 0})
    modes = modes_of(present_simulation(point).model)
    assert modes.hz == pytest.approx(PlainSwing(point).roots().imag / (2 * np.pi), rel=1e-6)
    assert len(modes.hz) == 1


def test_a_machine_that_the_clearing_cuts_off_does_not_count_as_out_of_step(tmp_path):
    point = point_of(tmp_path, nine_bus())
    faults = present_simulation(point).faults(point.network.names.branch.row("3-6"))
    assert not faults.unstable(0.0, 0.0, 0.05)
    assert not faults.trace(0.0, 0.0, 0.05).slipping.any()
