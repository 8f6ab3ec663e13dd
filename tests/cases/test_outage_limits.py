"""The keys of `[contingencies]` that give a case emergency limits and say what is monitored."""

import numpy as np
import pytest
from gridtop import assess, load_study
from gridtop.cases.readers.read_case import read_case
from gridtop.errors import InputError

# Buses 1 and 2 are area 1 at 230 kV; 3 is area 2 at 230 kV and 4 is area 2 at 69 kV.
CASE = """function mpc = four
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.05 0.95; 2 1 20 0 0 0 1 1 0 230 1 1.05 0.95;
           3 1 20 0 0 0 2 1 0 230 1 1.05 0.85; 4 1 60 0 0 0 2 1 0 69 1 1.05 0.95];
mpc.gen = [1 100 0 100 -100 1 100 1 300 0];
mpc.branch = [1 2 0 0.02 0 200 0 0 0 0 1; 2 3 0 0.02 0 200 210 0 0 0 1; 1 3 0 0.02 0 0 0 0 0 0 1;
              3 4 0 0.02 0 50 0 0 1 0 1; 3 4 0 0.02 0 50 0 0 1 0 1];
"""


@pytest.fixture
def load(saved):
    saved("four.m", CASE)
    return lambda keys, version=1: load_study(
        saved("study.toml", f'format = {version}\ncase = "four.m"\n[contingencies]\n{keys}')
    )


def test_the_factor_rates_only_the_branches_that_lack_an_emergency_rating(load):
    branches = load("emergency_rating_factor = 1.3").network.branches
    assert branches.monitored_rating(emergency=True).tolist() == [260, 210, np.inf, 65, 65]
    assert branches.rating_mva.tolist() == [200, 200, 0, 50, 50]


def test_an_emergency_voltage_limit_is_never_tighter_than_the_normal_one(load):
    low, high = load("emergency_voltage = [0.9, 1.1]").network.buses.monitored_range(emergency=True)
    assert (low.tolist(), high.tolist()) == ([0.9, 0.9, 0.85, 0.9], [1.1] * 4)


@pytest.mark.parametrize(
    ("version", "keys", "limit"),
    [(1, "", np.inf), (1, "voltage_drop = 0.05", 0.05), (2, "voltage_drop = 0", np.inf)],
)
def test_the_limit_on_voltage_drop_holds_at_every_bus(load, version, keys, limit):
    assert load(keys, version).network.buses.most_drop_pu.tolist() == [limit] * 4


@pytest.mark.parametrize(
    ("keys", "buses", "branches"),
    [
        ("monitor_areas = [1]", [1, 1, 0, 0], [1, 1, 1, 0, 0]),
        ("monitor_kv = [100, 800]", [1, 1, 1, 0], [1, 1, 1, 1, 1]),
        ('monitor_areas = ["2"]\nmonitor_kv = [0, 69]', [0, 0, 0, 1], [0, 0, 0, 1, 1]),
    ],
)
def test_ties_and_transformers_are_monitored_from_either_end(load, tmp_path, keys, buses, branches):
    study = load(keys)
    for network in (study.network, study.network_for(read_case(tmp_path / "four.m"))):
        assert (network.buses.monitored.tolist(), network.branches.monitored.tolist()) == (buses, branches)


def test_what_is_not_monitored_is_no_violation_and_the_assessment_says_so(load):
    everywhere, in_part = (
        assess(load(f'kinds = ["branch"]\n{keys}'), only=["powerflow", "contingencies"])
        for keys in ("", "monitor_areas = [1]")
    )
    assert everywhere.contingencies.max_loading > 1.2 and in_part.contingencies.violating == 0
    assert in_part.powerflow.max_loading == everywhere.powerflow.max_loading
    assert any("only 3 of 5 branches and 2 of 4 buses are monitored" in each for each in in_part.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("monitor_areas = [7]", "contingencies.monitor_areas: there is no area '7'"),
        ("monitor_kv = [400, 800]", "no bus or branch of the case is monitored"),
        ("monitor_kv = [800, 100]", "from low to high"),
        ("emergency_rating_factor = 115", "such as 1.15"),
        ("emergency_voltage = [90, 110]", "in pu"),
        ("voltage_drop = 8", "in pu"),
    ],
)
def test_a_slip_in_these_keys_is_named(load, keys, message):
    with pytest.raises(InputError, match=message):
        load(keys)
