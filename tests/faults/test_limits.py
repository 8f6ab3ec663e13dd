"""Limits that were once checked in other terms than their file's. The right values are PowSyBl's, or by hand."""

import math

import gridtop
import pytest
from gridtop.cases.readers.read_case import read_case
from places import FAULT_CASES


def assessed(name, changes=None):
    study = gridtop.load_study(FAULT_CASES / name)
    return gridtop.assess(study, changes, only=["powerflow", "contingencies"])


@pytest.mark.parametrize(
    ("name", "loading"),
    [
        ("current_limit_low_voltage.xiidm", 1.0255),
        ("rating_is_current.raw", 1.0189),
        ("active_power_limit.xiidm", 400 / 300),
    ],
)
def test_a_limit_is_checked_in_its_own_terms(name, loading):
    assert assessed(name).powerflow.max_loading == pytest.approx(loading, abs=1e-4)
    assert read_case(FAULT_CASES / name).warnings == ()


def test_a_placeholder_for_the_emergency_rating_hides_no_overload():
    result = assessed("placeholder_rate_b.raw")
    sending_mvar = 100 * (1 - math.sqrt(1 - 4 * 0.08**2)) / 2 / 0.05  # of 160 MW over 0.05 pu
    assert result.contingencies.max_loading == pytest.approx(math.hypot(160, sending_mvar) / 100)
    assert any("placeholders" in warning and warning.endswith("1-2") for warning in result.warnings)


def test_the_emergency_voltage_limits_hold_after_an_outage():
    outages = assessed("emergency_voltage_limits.raw").contingencies
    assert outages.vm_min == pytest.approx(0.928, abs=1e-3)
    assert outages.violating == 0
    outages = assessed("emergency_voltage_limits.raw", ["load.2.q=60"]).contingencies
    assert 0.89 < outages.vm_min < 0.9
    assert outages.violating == 2


def test_a_multi_section_line_is_one_event():
    result = assessed("multi_section_line.raw")
    assert list(result.contingencies.events) == ["branch.1-2", "branch.1-3", "gen.1"]
    event = result.contingencies.events["branch.1-3"]
    assert (event.status, event.new_violations) == ("ok", 0)
    assert (event.vm_min, event.vm_max) == pytest.approx((1.0339, 1.04), abs=1e-4)
    assert result.warnings == ()
