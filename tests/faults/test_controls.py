"""The six cases with one control each, and the rules of the outer loop."""

import json

import gridtop
import numpy as np
import pytest
from gridtop.grid.controls import outer_loop
from margin_studies import matpower_text
from places import FAULT_CASES, MATPOWER_CASES, public_data

FOLDER = FAULT_CASES.parent / "controls"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
KEYS = {"ltc": "branch.2-3.tap", "shunt": "shunt.3.q", "shifter": "branch.1-6.shift"}
ALL = '["shunts", "taps", "shifters"]'
OUTAGE = "branch.1-2:2"


@pytest.fixture
def study_of(tmp_path):
    def load(case, text="", version=2):
        path = FOLDER / f"{case}.raw" if isinstance(case, str) else case
        (tmp_path / "study.toml").write_text(f"format = {version}\ncase = '{path}'\n{text}")
        return gridtop.load_study(tmp_path / "study.toml")

    return load


def flow_of(study, changes=None):
    return gridtop.assess(study, changes, "powerflow").powerflow


def voltages(flow):
    return [bus.vm for bus in flow.buses.values()]


@pytest.mark.parametrize("state", EXPECTED)
def test_each_control_case_meets_the_bare_equations(study_of, state):
    (name, event), expected = state.split("/"), EXPECTED[state]
    study, changes = study_of(name), {} if event == "intact" else {f"{event}.status": 0}
    flow = flow_of(study, changes)
    if name in KEYS:
        device = flow.controls[KEYS[name]]
        assert device.state == "regulating"
        assert np.isclose(device.position, expected["settings_in_band"]).any()
        flow = flow_of(study, changes | {KEYS[name]: expected["setting"]})
    assert voltages(flow) == pytest.approx(expected["vm"], abs=1e-6)
    found = flow.gens["4"].q, flow.gens["5"].q, flow.branches["1-6"].p_from
    assert found == pytest.approx(
        (expected["q4_mvar"], expected["q5_mvar"], expected["shifter_mw"]), abs=1e-3
    )


@pytest.mark.parametrize("name", ["remote", "shared", "zip", *KEYS])
def test_the_outage_table_has_what_the_what_if_has(study_of, name):
    study = study_of(name, f"contingencies.controls = {ALL}\npowerflow.balance = 'capacity'")
    event = gridtop.assess(study, only="contingencies").contingencies.events[OUTAGE]
    after = flow_of(study, {f"{OUTAGE}.status": 0})
    found = event.vm_min, event.vm_max, event.max_loading
    assert found == pytest.approx((after.vm_min, after.vm_max, after.max_loading), abs=1e-6)


@pytest.mark.parametrize(("name", "moves"), [("shunt", True), ("ltc", False), ("shifter", False)])
def test_by_default_only_shunts_move_after_an_outage(study_of, name, moves):
    study = study_of(name, "powerflow.balance = 'slack'")
    event = gridtop.assess(study, only="contingencies").contingencies.events[OUTAGE]
    held = flow_of(study, {f"{OUTAGE}.status": 0, KEYS[name]: EXPECTED[f"{name}/intact"]["setting"]})
    assert (abs(event.vm_min - held.vm_min) > 1e-6) == moves


@pytest.mark.parametrize("name", KEYS)
def test_format_1_holds_every_device_and_says_so(study_of, name):
    result = gridtop.assess(study_of(name, version=1), {f"{OUTAGE}.status": 0}, "powerflow")
    device = result.powerflow.controls[KEYS[name]]
    assert (device.state, device.position) == ("held", EXPECTED[f"{name}/intact"]["setting"])
    assert any("are held where they stand" in warning for warning in result.warnings)


@pytest.mark.parametrize(("name", "position"), [("ltc", 1.0), ("shunt", 20.0), ("shifter", 10.0)])
def test_a_device_that_is_set_stays_as_set(study_of, name, position):
    device = flow_of(study_of(name), {KEYS[name]: position}).controls[KEYS[name]]
    assert (device.state, device.position) == ("held", position)
    assert not device.low <= device.value <= device.high


@pytest.mark.parametrize(("name", "step"), [("ltc", 0.00625), ("shunt", 20.0), ("shifter", 1.0)])
def test_a_relative_change_moves_a_device_from_where_it_has_settled(study_of, name, step):
    study = study_of(name, f"[set]\n'{OUTAGE}.status' = 0")
    settled = flow_of(study).controls[KEYS[name]].position
    assert settled != EXPECTED[f"{name}/intact"]["setting"]
    stepped = flow_of(study, [f"{KEYS[name]}+={step}"]).controls[KEYS[name]]
    assert (stepped.state, stepped.position) == ("held", pytest.approx(settled + step))


def test_a_solved_case_stays_as_stored_until_its_device_is_disturbed(study_of, tmp_path):
    (tmp_path / "away.raw").write_text((FOLDER / "ltc.raw").read_text().replace("1.01,0.99", "1.04,1.02"))
    study = study_of(tmp_path / "away.raw")
    for changes in (None, ["load.3.p+=1"]):
        device = flow_of(study, changes).controls["branch.2-3.tap"]
        assert (device.state, device.position) == ("outside_band", 0.9375)
    assert 1.02 <= flow_of(study, ["load.3.p+=30"]).buses["3"].vm <= 1.04


def test_a_band_that_the_study_gives_acts_at_once(study_of):
    study = study_of("ltc", "[[control]]\nof = 'branch.2-3.tap'\nband = [1.02, 1.04]")
    assert 1.02 <= flow_of(study).buses["3"].vm <= 1.04


def test_a_device_that_runs_out_of_range_is_at_its_end_stop(study_of):
    device = flow_of(study_of("shunt"), {"load.3.q": 230}).controls["shunt.3.q"]
    assert (device.state, device.end_stop, device.position) == ("end_stop", 1, 160) and device.value < 0.98


def test_a_band_that_no_step_meets_ends_at_the_nearest(study_of, monkeypatch):
    solves, solve = [], outer_loop.solve
    monkeypatch.setattr(
        outer_loop, "solve", lambda *given, **named: solves.append(1) or solve(*given, **named)
    )
    study = study_of("shunt", "[[control]]\nof = 'shunt.3.q'\nband = [1.07, 1.071]")
    device = flow_of(study, {"load.3.p": 200}).controls["shunt.3.q"]
    assert device.state == "outside_band" and len(solves) < 6
    tried = {
        mvar: flow_of(study, {"load.3.p": 200, "shunt.3.q": mvar}).buses["3"].vm for mvar in range(0, 161, 20)
    }
    assert device.position == min(tried, key=lambda mvar: abs(tried[mvar] - 1.07))


def test_devices_with_bands_that_contradict_come_to_rest(study_of):
    rules = "[[control]]\nof = 'branch.2-3.tap'\nband = [0.9, 0.91]\n"
    controls = flow_of(study_of("shunt", rules), {"load.3.p": 200}).controls
    assert {device.state for device in controls.values()} <= {"end_stop", "outside_band", "regulating"}
    assert "end_stop" in {device.state for device in controls.values()}


def test_parallel_tap_changers_move_together(study_of, tmp_path):
    lines = (FOLDER / "ltc.raw").read_text().splitlines()
    first = next(row for row, line in enumerate(lines) if line.startswith("2,3,0"))
    lines[first:first] = [lines[first].replace("'1'", "'2'"), *lines[first + 1 : first + 4]]
    (tmp_path / "twin.raw").write_text("\n".join(lines))
    one, other = flow_of(study_of(tmp_path / "twin.raw"), {f"{OUTAGE}.status": 0}).controls.values()
    assert one.state == "regulating" and abs(one.position - other.position) < 0.0063 and one.position < 0.92


def test_shunts_rescue_a_grid_that_has_no_solution_with_them_held(study_of):
    changes = {f"{OUTAGE}.status": 0, "load.3.p": 340, "load.3.q": 100}
    held = flow_of(study_of("shunt", version=1), changes)
    assert held.status == "failed" and "It solves with powerflow.controls" in held.reason
    assert flow_of(study_of("shunt"), changes).controls["shunt.3.q"].position > 100


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("rule", "key"),
    [
        ("of = 'shunt.3.q'\nrange = [0, 200]\nsteps = 20\nband = [0.99, 1.01]", "shunt.3.q"),
        ("of = 'shunt.3.q'\nrange = [0, 200]\nsteps = 0\nband = [1.0, 1.0]", "shunt.3.q"),
        ("of = 'shunt.3.q'\nrange = [0, 200]\nsteps = 20\nbus = 2\nband = [0.99, 1.01]", "shunt.3.q"),
        ("of = 'branch.*.tap'", "branch.2-3.tap"),
        ("of = 'branch.1-6.shift'\nband = [50, 60]", "branch.1-6.shift"),
    ],
)
def test_a_study_makes_a_device_automatic(study_of, rule, key, version):
    study = study_of("zip", f"[[control]]\n{rule}", version)
    before, after = (flow_of(study, changes).controls for changes in (None, ["load.3.p+=40", "load.3.q+=20"]))
    assert list(after) == [key] and after[key].state == "regulating"
    assert after[key].position != before[key].position


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("of = 'load.3.p'", "should be shunt.BUS.q"),
        ("of = 'shunt.9.q'", "control 'shunt.9.q': there is no bus '9'"),
        ("of = 'shunt.3.q'", "bus B3 has no shunt: give its `range`"),
        ("of = 'shunt.*.q'", "the case has no such device"),
        ("of = 'shunt.3.q'\nband = [225, 235]", "a voltage in pu"),
        ("of = 'branch.2-3.tap'\nrange = [1.1, 0.9]", "from low to high"),
        ("of = 'branch.2-3.tap'\nsteps = 0", "only a shunt can be continuous"),
        ("of = 'branch.2-3.tap'\nrange = [1.05, 1.1]", "must include the case's own 1"),
        ("of = 'branch.2-3.tap'\n[[control]]\nof = 'branch.3-2.tap'", "already"),
        ("band = [1, 1]", "of"),
    ],
)
def test_a_wrong_control_is_named(study_of, rule, message):
    with pytest.raises(gridtop.InputError, match=message.replace("*", ".")):
        study_of("zip", f"[[control]]\n{rule}")


def test_a_converter_holds_its_voltage_through_both_outages():
    result = gridtop.assess(
        gridtop.load_study(FAULT_CASES / "vsc_holds_voltage.raw"), only="powerflow,contingencies"
    )
    assert result.powerflow.buses["2"].vm == pytest.approx(1)
    assert result.powerflow.controls["converter.2.q"].position == pytest.approx(67.5, abs=0.05)
    assert [result.contingencies.events[f"branch.1-2:{k}"].status for k in "12"] == ["ok", "ok"]


def test_a_study_takes_its_frequency_from_the_case(study_of, tmp_path):
    (tmp_path / "fifty.raw").write_text((FOLDER / "zip.raw").read_text().replace("60.0", "50.0", 1))
    assert gridtop.load_study(tmp_path / "fifty.raw").settings.frequency_hz == 50
    assert study_of(tmp_path / "fifty.raw", version=1).settings.frequency_hz == 50
    assert study_of(tmp_path / "fifty.raw", "frequency_hz = 60").settings.frequency_hz == 60


@pytest.mark.parametrize("scale", [0.35, 0.47, 0.6])
def test_a_large_grid_solves_at_light_load_once_its_shunts_are_switched(study_of, scale):
    case = MATPOWER_CASES / "case_ACTIVSg2000.m"
    flow = flow_of(study_of(case, "[[control]]\nof = 'shunt.*.q'"), {"system.scale": scale})
    assert 0.95 < flow.vm_min < flow.vm_max < 1.12
    assert {device.state for device in flow.controls.values()} <= {"regulating", "end_stop"}


@pytest.mark.parametrize("name", ["psse/IEEE300Bus.raw", "psse/Texas2000_June2016.RAW", "con/go-c2/case.raw"])
def test_a_public_solved_case_moves_no_device(study_of, name):
    study = study_of(public_data(name))
    moving, held = (flow_of(each) for each in (study, study_of(public_data(name), version=1)))
    assert voltages(moving) == pytest.approx(voltages(held), abs=1e-4)


def test_shunts_rescue_an_island_too(study_of, tmp_path):
    """Its unit can give 20 Mvar of the 60 that its load takes."""
    buses = [(1, 3, 0, 0), (2, 1, 50, 0), (3, 1, 0, 0), (4, 2, 0, 0), (5, 1, 40, 60)]
    units = [(1, 50, 99, -99, 1, 200), (4, 40, 20, -20, 1, 90)]
    (tmp_path / "apart.m").write_text(
        matpower_text(buses, units, [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (4, 5, 0.1, 0)])
    )
    assert flow_of(study_of(tmp_path / "apart.m")).lost_load_mw == 40
    switched = flow_of(study_of(tmp_path / "apart.m", "[[control]]\nof = 'shunt.5.q'\nrange = [0, 80]"))
    assert (switched.lost_load_mw, switched.controls["shunt.5.q"].position) == (0, 60)


def test_a_continuous_shunt_waits_until_the_unit_that_holds_its_bus_has_no_more(study_of):
    study = study_of(
        "remote", "[[control]]\nof = 'shunt.2.q'\nrange = [0, 200]\nsteps = 0\nband = [1.0, 1.0]"
    )
    stored = flow_of(study)
    assert stored.controls["shunt.2.q"].position == 0
    assert voltages(stored) == pytest.approx(EXPECTED["remote/intact"]["vm"], abs=1e-6)
    short = flow_of(study, {"load.3.q": 180})
    assert short.controls["shunt.2.q"].position > 50 and short.buses["2"].vm == pytest.approx(1, abs=1e-3)


def test_a_case_that_was_never_solved_gets_its_limits_for_a_band(study_of):
    case = MATPOWER_CASES / "case3120sp.m"
    held, moving = (flow_of(study_of(case, rule)) for rule in ("", "[[control]]\nof = 'branch.*.tap'"))
    assert moving.controls and moving.voltage_violations <= held.voltage_violations
    assert moving.max_loading == pytest.approx(held.max_loading, abs=0.02)


def test_a_dc_line_to_a_dead_bus_does_not_read_as_regulating():
    flow = flow_of(gridtop.load_study(FAULT_CASES / "hvdc_ac_emulation.xiidm"), {"branch.L.status": 0})
    assert [device.state for device in flow.controls.values()] == ["no_supply"]


def test_a_chain_of_remote_controls_is_named(study_of, tmp_path):
    """Unit 4 is made to regulate bus 5, whose own unit regulates bus 2."""
    text = (FOLDER / "shared.raw").read_text().replace("-160.0000,1.0000000,2,", "-160.0000,1.0000000,5,", 1)
    (tmp_path / "chain.raw").write_text(text)
    result = gridtop.assess(study_of(tmp_path / "chain.raw"), only="powerflow")
    assert any(
        warning.startswith("remote control is given up") and warning.endswith(": 5")
        for warning in result.warnings
    )
    assert result.powerflow.buses["5"].vm == pytest.approx(1)
