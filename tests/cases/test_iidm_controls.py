"""Tap changers and switched shunts of CGMES, UCTE-DEF and XIIDM cases."""

import math

import gridtop
import numpy as np
import pytest
from case_files import UCTE
from gridtop.grid.model.controls import ACTIVE_POWER, CURRENT, REACTIVE_POWER, VOLTAGE
from iidm_networks import (
    add_three_windings,
    add_transformer,
    at,
    edited,
    run_powsybl,
    small_grid,
    table,
    warned,
    xiidm_of,
)

TAPS = range(-4, 5)


@pytest.fixture
def model():
    return small_grid()


def steps_of(transformer, **per_tap):
    """Each step also changes the resistance and the reactance."""
    return table(
        *(
            {"id": transformer, "r": 3.0 * tap, "x": 2.0 * tap**2, "g": 0.0, "b": 0.0}
            | {name: middle + step * tap for name, (middle, step) in per_tap.items()}
            for tap in TAPS
        )
    )


def add_ratio_changer(model, transformer="T", side="", **columns):
    changer = {"id": transformer, "tap": 1, "low_tap": TAPS[0], "oltc": True, "regulating": True}
    changer |= {"target_v": 225.0, "target_deadband": 4.0, "regulated_side": side or "TWO"}
    changer |= {"side": side} if side else {}
    model.create_ratio_tap_changers(table(changer | columns), steps_of(transformer, rho=(1.0, 0.0125)))


def add_phase_changer(model, transformer="T", side="", **columns):
    changer = {
        "id": transformer,
        "tap": 1,
        "low_tap": TAPS[0],
        "regulating": True,
        "regulated_side": side or "ONE",
    }
    changer |= {"regulation_mode": "ACTIVE_POWER_CONTROL", "target_value": 60.0, "target_deadband": 30.0}
    changer |= {"side": side} if side else {}
    steps = steps_of(transformer, rho=(1.0, 0.002), alpha=(0.0, 1.5))
    model.create_phase_tap_changers(table(changer | columns), steps)


def band_of(network):
    (low,), (high,) = network.controls.low, network.controls.high
    return low, high


@pytest.mark.parametrize(("transformer", "side"), [("T", ""), ("T3", "TWO")], ids=["two windings", "three"])
@pytest.mark.parametrize("moving", ["ratio", "phase"])
def test_each_step_gives_the_branch_that_powsybl_has_at_that_tap(read, model, transformer, side, moving):
    add_three_windings(model)
    add_ratio_changer(model, transformer, side, regulating=moving == "ratio")
    add_phase_changer(model, transformer, side, regulating=moving == "phase")
    network = read("a.xiidm", xiidm_of(model))
    (row,), steps, branches = network.controls.element, network.control_steps, network.branches
    (now,) = np.flatnonzero(steps.position == network.controls.position[0])
    assert len(steps) == len(TAPS)
    for step, tap in enumerate(reversed(TAPS)):
        changer = table({"id": transformer, "side": side, "tap": tap}).set_index("side", append=True)
        getattr(model, f"update_{moving}_tap_changers")(changer if side else changer.droplevel("side"))
        moved = read("b.xiidm", xiidm_of(model)).branches
        position = moved.tap if moving == "ratio" else moved.shift_degrees
        assert steps.position[step] == pytest.approx(position[row])
        for column in ("r", "x", "tap")[: 2 if moving == "ratio" else 3]:
            factors = getattr(steps, f"{column}_factor")
            expected = getattr(moved, column)[row]
            assert getattr(branches, column)[row] * factors[step] / factors[now] == pytest.approx(expected)


@pytest.mark.parametrize("connected", [True, False])
def test_a_deadband_is_the_whole_width_in_the_kv_of_the_regulated_bus(read, model, connected):
    add_ratio_changer(model)
    model.update_2_windings_transformers(id="T", connected1=connected, connected2=connected)
    network = read("a.xiidm", xiidm_of(model))
    assert (network.controls.quantity, network.controls.regulated) == (
        [VOLTAGE],
        [network.names.bus.row("E")],
    )
    assert band_of(network) == pytest.approx((223 / 225, 227 / 225))


def test_a_tap_changer_that_does_not_regulate_is_no_control(read, model):
    add_ratio_changer(model, regulating=False)
    add_phase_changer(model, regulating=False)
    assert not len(read("a.xiidm", xiidm_of(model)).controls)


def test_a_ratio_changer_may_regulate_reactive_power(read, model):
    add_ratio_changer(model)
    model = edited(model, '"VOLTAGE" regulationValue="225.0"', '"REACTIVE_POWER" regulationValue="-30.0"')
    network = read("a.xiidm", xiidm_of(model))
    assert (network.controls.quantity, network.controls.end) == ([REACTIVE_POWER], [1])
    assert band_of(network) == (-32, -28)


def test_a_phase_shifter_may_regulate_the_flow_in_another_branch(read, model):
    add_phase_changer(model)
    network = read("a.xiidm", xiidm_of(edited(model, 'Ref id="T" side="ONE"', 'Ref id="CD" side="TWO"')))
    controls = network.controls
    assert (controls.quantity, controls.end) == ([ACTIVE_POWER], [1])
    assert [*controls.element, *controls.regulated] == [
        network.names.branch.row(name) for name in ("T", "CD")
    ]
    assert band_of(network) == (45, 75)


def test_a_phase_shifter_that_regulates_the_flow_of_a_load_is_held(read, model):
    add_phase_changer(model)
    network = read("a.xiidm", xiidm_of(edited(model, 'Ref id="T" side="ONE"', 'Ref id="LE"')))
    assert not len(network.controls) and warned(network, "are held") == "T"


def test_a_current_limiter_has_only_an_upper_bound(read, model):
    add_phase_changer(model, regulation_mode="CURRENT_LIMITER", target_value=200.0, regulated_side="TWO")
    network = read("a.xiidm", xiidm_of(model))
    assert network.controls.quantity == [CURRENT]
    assert band_of(network) == pytest.approx((-math.inf, math.sqrt(3) * 225 * 0.2))


def test_a_ucte_tap_changer_with_a_voltage_regulates(read):
    network = read("a.uct", f"{UCTE}FSOUTH11 FSOUTH21 1 1.250 10   2 228.0\n")
    assert len(network.control_steps) == 21
    assert network.controls.regulated == [network.names.bus.row("FSOUTH21")]
    assert np.mean(band_of(network)) * 220 == pytest.approx(228)


def add_shunt(model, sections=None, **columns):
    """Four sections of 40 Mvar at D, or these susceptances in all, with one section in."""
    shunt = {"id": "SHUNT", **at("D"), "section_count": 1, "target_v": 398.0, "target_deadband": 6.0}
    if sections:
        steps = table(*({"id": "SHUNT", "g": g, "b": b} for g, b in sections))
        model.create_shunt_compensators(
            table(shunt | {"model_type": "NON_LINEAR"} | columns), non_linear_model_df=steps
        )
    else:
        steps = table({"id": "SHUNT", "g_per_section": 0.0, "b_per_section": 2.5e-4, "max_section_count": 4})
        model.create_shunt_compensators(table(shunt | {"model_type": "LINEAR"} | columns), steps)
    model.update_shunt_compensators(id="SHUNT", voltage_regulation_on=True)


@pytest.mark.parametrize(
    ("sections", "steps_mvar"),
    [(None, [0, 40, 80, 120, 160]), ([(0.0, 2.5e-4), (0.0, 1e-3), (0.0, -5e-4)], [-80, 0, 40, 160])],
    ids=["linear", "non-linear"],
)
def test_a_switched_shunt_has_a_step_for_each_count_of_sections(read, model, sections, steps_mvar):
    add_shunt(model, sections)
    network = read("a.xiidm", xiidm_of(model))
    assert network.control_steps.position == pytest.approx(steps_mvar)
    assert network.controls.position == pytest.approx([40])
    assert network.buses.shunt_mvar[network.controls.element] == pytest.approx([40])
    assert band_of(network) == pytest.approx((395 / 400, 401 / 400))
    assert not network.warnings


def test_sections_with_notable_losses_are_named(read, model):
    add_shunt(model, [(0.0, 2.5e-4), (2e-5, 1e-3)])
    assert warned(read("a.xiidm", xiidm_of(model)), "conductance") == "SHUNT"


def test_a_notable_magnetising_admittance_behind_a_moving_tap_is_named(read, model):
    add_ratio_changer(model)
    assert not read("a.xiidm", xiidm_of(model)).warnings
    model.update_2_windings_transformers(id="T", b=-5e-4)
    assert warned(read("a.xiidm", xiidm_of(model)), "magnetising") == "T"


def solved_with_controls(saved, model):
    saved("grid.xiidm", xiidm_of(model))
    study = saved("study.toml", 'format = 2\ncase = "grid.xiidm"\n[powerflow]\nbalance = "slack"\n')
    return gridtop.assess(gridtop.load_study(study), only=["powerflow"]).powerflow


def assert_moves_as_in_powsybl(read, saved, model, **parameters):
    """The band holds only one step, so both load flows must end on it."""
    ours, before = solved_with_controls(saved, model), xiidm_of(run_powsybl(model))
    incremental = {
        "shuntVoltageControlMode": "INCREMENTAL_VOLTAGE_CONTROL",
        "phaseShifterControlMode": "INCREMENTAL",
    }
    theirs = read("solved.xiidm", xiidm_of(run_powsybl(model, incremental, **parameters)))
    assert theirs.controls.position != pytest.approx(read("before.xiidm", before).controls.position)
    for flow in (ours, solved_with_controls(saved, model)):
        assert [bus.vm for bus in flow.buses.values()] == pytest.approx(theirs.buses.vm, abs=1e-4)


def test_a_ratio_changer_moves_as_in_powsybl(read, saved, model):
    add_ratio_changer(model, tap=-2, target_v=222.5, target_deadband=3.0)
    assert_moves_as_in_powsybl(read, saved, model, transformer_voltage_control_on=True)


def test_a_switched_shunt_moves_as_in_powsybl(read, saved, model):
    add_shunt(model, target_v=395.5, target_deadband=2.0)
    assert_moves_as_in_powsybl(read, saved, model, shunt_compensator_voltage_control_on=True)


@pytest.mark.parametrize(
    "regulation",
    [{"target_value": 45.0}, {"regulation_mode": "CURRENT_LIMITER", "target_value": 110.0}],
    ids=["active power", "current"],
)
def test_a_phase_shifter_moves_as_in_powsybl(read, saved, model, regulation):
    add_transformer(model, "PARALLEL")
    add_phase_changer(model, **regulation)
    assert_moves_as_in_powsybl(read, saved, model, phase_shifter_regulation_on=True)
