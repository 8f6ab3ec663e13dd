"""Automatic devices on the screens, and in a history."""

import json
import subprocess

import pytest
from dashboard import GRIDTOP, ONE_SNAPSHOT, dashboard, recorded
from gridtop.metrics.powerflow.result import ControlResult
from gridtop.tui.widgets.device_table import key_of, worst_first
from places import FAULT_CASES

pytestmark = pytest.mark.anyio
CONTROLS = FAULT_CASES.parent / "controls"
ROWS = "time,system.scale\n2026-01-01T00:00Z,1\n2026-01-01T01:00Z,1.25\n"


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("shunt"), CONTROLS / "shunt.raw", ROWS, only="powerflow,olb")


def words(operator):
    return " ".join(operator.screen.split())


async def test_a_device_shows_its_position_and_band_and_is_held_by_a_what_if(history):
    async with dashboard(history, replaying=True, wait_for_plots=False) as operator:
        assert "Grid devices off band 0" in words(operator)
        await operator.press("7")
        assert "shunt B3 auto 60.0 Mvar 0..160 bus B3 0.995 pu 0.98..1.02" in words(operator)
        await operator.press("tab", "enter")
        assert "what if> shunt.B3.q=" in operator.screen and "automatic, now 60 Mvar" in operator.screen
        await operator.press("0", "enter")
        assert "! Grid devices off band 0 1 ▲ 1 worse" in words(operator)
        assert "shunt.B3.q=0 60 Mvar (auto)" in words(operator)
        await operator.press("7")
        assert "!>shunt B3 HELD, low 0.0 Mvar" in words(operator) and "Devices: 1 held" in operator.screen


async def test_a_device_at_its_end_stop_is_marked_on_the_overview_and_the_grid(history):
    async with dashboard(history, (120, 40), wait_for_plots=False) as operator:
        await operator.enter("w", "load.3.q=190")
        await operator.press("1")
        assert "! Grid devices off band 1" in words(operator) and "1 at an end stop" in operator.screen
        await operator.press("down", "down", "down", "enter")
        assert "!>shunt B3 AT MAX, low 160.0 Mvar" in words(operator)


async def test_what_changed_names_a_device_that_moved_by_itself(history):
    async with dashboard(history) as operator:
        await operator.press("c")
        assert "Moved automatically: shunt.B3.q" in operator.screen
        assert "60.0 to 100.0 Mvar, by itself" in operator.screen


async def test_a_shifter_is_completed_and_set(tmp_path):
    history = recorded(tmp_path, CONTROLS / "shifter.raw", ONE_SNAPSHOT, only="powerflow")
    async with dashboard(history, wait_for_plots=False) as operator:
        await operator.press("7")
        assert "shifter B1-B6 auto -2.0 deg -20..20 branch B1-B6 35.1 MW 35..45" in words(operator)
        await operator.press("w", *"branch.1-6.sh", "tab")
        assert "what if> branch.1-6.shift" in operator.screen


def test_devices_in_trouble_come_first():
    def shunt(state, vm, end_stop=0):
        return ControlResult("shunt", state, 10, 0, 20, "Mvar", end_stop, "bus.1", vm, 0.98, 1.02, "pu")

    expected = {
        "far out of travel": shunt("end_stop", 0.9, 1),
        "out of travel": shunt("end_stop", 1.03, -1),
        "held off its band": shunt("held", 0.95),
        "off its band": shunt("outside_band", 0.97),
        "held": shunt("held", 1),
        "in its band at an end": shunt("regulating", 1, 1),
        "in its band": shunt("regulating", 1),
    }
    assert list(worst_first(dict(reversed(expected.items())))) == list(expected)


def test_two_devices_with_one_key_are_set_by_that_key():
    assert [key_of(name) for name in ("shunt.3.q:2", "branch.1-2:2.tap")] == ["shunt.3.q", "branch.1-2:2.tap"]


def test_a_history_with_devices_is_resumed_and_exported(tmp_path):
    for rows in (ONE_SNAPSHOT, ROWS):
        history = recorded(tmp_path, CONTROLS / "shunt.raw", rows, only="powerflow")
    exported = subprocess.check_output([*GRIDTOP, "export", history, "--format", "jsonl"]).splitlines()
    positions = [json.loads(row)["powerflow"]["controls"]["shunt.3.q"]["position"] for row in exported]
    assert positions == [60, 100]
