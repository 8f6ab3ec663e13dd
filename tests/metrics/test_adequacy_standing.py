"""Adequacy from the power flow: what stands already, what is assumed, and what failures really add."""

import math

import gridtop
import numpy as np
import pytest
from adequacy_studies import grid_point, two_area_answer
from gridtop.errors import InputError
from gridtop.metrics import assess_adequacy
from gridtop.metrics.adequacy.curves import risk_curves
from margin_studies import matpower_text, with_columns
from places import public_data

UNITS = [(1, 100, 0.05), (1, 100, 0.05), (1, 60, 0.02), (2, 50, 0.1), (2, 30, 0.1)]
TIE = [(1, 2, 0.1, 70)]
SOLVED = {"adequacy": {"basis": "power_flow"}, "powerflow": {"balance": "capacity", "rating_basis": "mw"}}
TYPICAL_RATE = 7 * 50 / (8760 + 7 * 50)
FAILS_WITHIN_AN_HOUR = TYPICAL_RATE * (1 - math.exp(-(7 / 8760 + 1 / 50)))


def quietly(*_):
    pass


def figures(shortfall):
    return shortfall.lolp, shortfall.eue_mwh


def changed(point, table, **columns):
    columns = {name: np.array(values) for name, values in columns.items()}
    return point.with_network(with_columns(point.network, table, **columns))


def bare_case(folder, loads, units, branches, more=""):
    """Units are (bus, MW, Pmax). The branches have no losses."""
    buses = [(bus, 3 if bus == 1 else 2, mw, 0) for bus, mw in enumerate(loads, 1)]
    gens = [(bus, mw, 999, -999, 1, p_max) for bus, mw, p_max in units]
    (folder / "bare.m").write_text(matpower_text(buses, gens, branches) + more)
    return folder / "bare.m"


def assessed(path, changes=None):
    return gridtop.assess(gridtop.load_study(path), changes, only=["adequacy"]).adequacy


def test_load_that_is_cut_off_is_named_apart_from_the_risk_of_the_rest(tmp_path):
    grid = [150, 45, 7], UNITS, [*TIE, (2, 3, 0.1, 0)], {"branch.2-3.status": 0}
    result = assess_adequacy(grid_point(tmp_path, *grid, **SOLVED))
    assert figures(result.composite) == pytest.approx(two_area_answer([150, 45], UNITS, 70), rel=1e-3)
    assert (result.standing.cut_off_mw, result.standing.buses) == (7, {"3": 7})
    assert "7 MW of load has no supply already, at 3, which LOLP and EUE leave out" in result.caveats

    as_written = assess_adequacy(grid_point(tmp_path, *grid))
    assert (as_written.composite.lolp, as_written.standing.in_composite) == (1, True)
    assert "7 MW of load has no supply already, at 3, so LOLP is 100 %" in as_written.caveats


def test_overloads_that_no_dispatch_clears_are_apart_each_with_its_own_megawatts(tmp_path):
    feeders = [*TIE, (1, 3, 0.1, 10)]
    result = assess_adequacy(grid_point(tmp_path, [20, 170, 14], UNITS, feeders, **SOLVED), quietly)
    shed_mw = {key: branch.shed_mw for key, branch in result.standing.branches.items()}
    assert shed_mw == pytest.approx({"1-2": 170 - 80 - 70, "1-3": 14 - 10})
    assert result.standing.buses == pytest.approx({"2": 20, "3": 4})
    assert result.standing.branches["1-3"].loading == pytest.approx(1.4)
    assert "24 MW must be shed whatever the dispatch, for the rating of 1-2, 1-3" in result.caveats[0]
    expected = two_area_answer([30, 150], UNITS, 70)
    assert figures(result.composite) == pytest.approx(expected, rel=1e-3)
    assert figures(result.lp) == pytest.approx(expected, rel=1e-4)


def test_the_risk_does_not_fall_when_a_growing_load_becomes_a_standing_overload(tmp_path):
    results = [
        assess_adequacy(grid_point(tmp_path, [20, mw], UNITS, TIE, **SOLVED)) for mw in (140, 149, 160)
    ]
    assert [each.standing.overload_mw for each in results] == pytest.approx([0, 0, 10])
    assert np.diff([figures(each.composite) for each in results], axis=0).min() > -1e-9


def test_an_overload_that_redispatch_clears_is_named_and_sheds_nothing(tmp_path):
    result = assessed(bare_case(tmp_path, [0, 100], [(1, 100, 200), (2, 0, 80)], TIE))
    assert result.standing.load_mw == 0 and result.standing.branches["1-2"].loading > 1.4
    assert "overloaded now, and taken as relieved by redispatch: 1-2 (143 %)" in result.caveats
    assert result.composite.lolp == pytest.approx(1 - (1 - FAILS_WITHIN_AN_HOUR) ** 2, rel=1e-3)


def test_a_branch_that_only_dc_flows_overload_sheds_nothing(tmp_path):
    """At 1.08 pu, 104 MW is less than the current of 100 MVA at 1 pu."""
    tables = SOLVED | {"powerflow": {"rating_basis": "current"}}
    point = grid_point(tmp_path, [0, 104], [(1, 200, 0.01)], [(1, 2, 0.01, 100)], {"gen.1.v": 1.08}, **tables)
    result = assess_adequacy(point)
    assert point.flow.loading[0] < 1 and result.standing.load_mw == 0
    assert result.composite.lolp == pytest.approx(0.01) and "only in DC flows" in result.caveats[0]


def test_an_overload_by_reactive_flow_is_not_said_to_be_relieved(tmp_path):
    result = assessed(bare_case(tmp_path, [0, 60], [(1, 60, 200)], [(1, 2, 0.01, 70)]), {"load.2.q": 50})
    assert "not in MW, which is all that is counted here: 1-2 (112 %)" in result.caveats[0]


def test_a_branch_that_is_not_monitored_limits_nothing(tmp_path):
    point = changed(grid_point(tmp_path, [20, 170], UNITS, TIE, **SOLVED), "branches", monitored=[False])
    result = assess_adequacy(point, quietly)
    assert not result.standing.branches
    assert figures(result.composite) == figures(result.generation) == pytest.approx(figures(result.lp))


def test_too_little_generation_and_a_blackout_stay_in_the_headline_and_say_why(tmp_path):
    short = assess_adequacy(grid_point(tmp_path, [300, 60], UNITS, TIE, **SOLVED))
    assert (short.composite.lolp, short.standing.load_mw) == (1, 0)
    assert short.caveats[0] == "the running units are 20 MW short of the load, so LOLP is 100 %"
    dark = assess_adequacy(grid_point(tmp_path, [20, 120], UNITS, TIE, {"gen.*.status": 0}, **SOLVED))
    assert (*figures(dark.composite), dark.standing.cut_off_mw) == (1, 140, 140)


def test_the_reserve_is_the_headroom_that_the_power_flow_leaves():
    study = gridtop.load_study("case9")
    result = gridtop.assess(study, only=["powerflow", "adequacy"])
    headroom_mw = sum(gen.p_max - gen.p for gen in result.powerflow.gens.values())
    assert result.adequacy.reserve_mw == pytest.approx(headroom_mw)
    assert result.adequacy.losses_mw == pytest.approx(result.powerflow.losses_mw, rel=1e-4)
    assert result.adequacy.units_covered == 1
    *_, curves = risk_curves(gridtop.operating_point(study))
    at_present = np.interp(result.adequacy.load_mw, curves.generation.load_mw, curves.generation.eue_mwh)
    assert at_present == pytest.approx(result.adequacy.generation.eue_mwh, rel=1e-3)


def test_wind_pumps_placeholders_and_stranded_units_are_no_reserve(tmp_path):
    units = [(1, 90, 200), (2, 10, 300), (2, -30, 400), (2, 20, 9999), (3, 0, 500)]
    fuels = "\nmpc.genfuel = {'coal'; 'wind'; 'hydro'; 'ng'; 'ng'};\n"
    case = bare_case(tmp_path, [0, 90, 0], units, [(1, 2, 0.1, 0), (2, 3, 0.1, 0)], fuels)
    result = assessed(case, {"branch.2-3.status": 0})
    assert (result.load_mw, result.capacity_mw) == pytest.approx((90 + 30, 200 + 10 + 20))
    assert result.assumed_rates.units == 2
    for words in "wind and solar units (1)", "no real Pmax (1)", "draw power (1)", "no branch fails":
        assert words in " ".join(result.assumed)


@pytest.mark.parametrize("p_max", [9999, 10000, 1e6])
def test_with_no_real_pmax_at_all_no_reserve_is_made_up(tmp_path, p_max):
    result = assessed(bare_case(tmp_path, [0, 50], [(1, 50, p_max)], TIE))
    assert result.status == "skipped" and "Pmax" in result.reason


def test_an_equivalent_fails_in_parts(tmp_path):
    result = assessed(bare_case(tmp_path, [1500, 0], [(1, 1500, 3000)], TIE))
    fails = FAILS_WITHIN_AN_HOUR
    assert result.composite.lolp == pytest.approx(3 * fails**2 * (1 - fails) + fails**3)


def test_a_phase_shifter_stands_where_it_has_settled(tmp_path):
    """As stored it overloads its twin. It settles where they share the 100 MW."""
    case = bare_case(tmp_path, [0, 100], [(1, 100, 200)], [(1, 2, 0.1, 60)] * 2)
    case.write_text(case.read_text().replace("60 0 0 0 0 1", "60 0 0 1 3 1", 1))
    study = tmp_path / "study.toml"
    study.write_text('format = 2\ncase = "bare.m"\n')
    assert assessed(study).standing.overload_mw > 10
    study.write_text(study.read_text() + '[[control]]\nof = "branch.1-2:1.shift"\nband = [45, 55]\n')
    assert assessed(study).standing.load_mw == 0


def test_the_risk_is_given_without_the_assumed_rates_and_at_twice_them(tmp_path):
    def answer(rate):
        return two_area_answer([20, 120], [(bus, mw, rate) for bus, mw, _ in UNITS], 70)

    result = assess_adequacy(grid_point(tmp_path, [20, 120], UNITS, TIE, unit=[]))
    assert figures(result.assumed_rates.doubled) == pytest.approx(answer(2 * TYPICAL_RATE), rel=1e-3)
    assert figures(result.assumed_rates.never_failing) == (0, 0)
    assert "100 % of the EUE rests on that" in result.assumed[0]
    assert assess_adequacy(grid_point(tmp_path, [20, 120], UNITS, TIE)).assumed_rates is None


def test_rare_failures_of_many_units_at_a_limit_are_not_smeared_over_it(tmp_path):
    """Bus 2 needs all of its 150 units, so load is lost exactly when one of them fails."""
    sizes = np.random.default_rng(0).lognormal(3, 1, 150).clip(2, 400).round(2)
    units = [(1, 900, 0.0), *((2, mw, 1e-3) for mw in sizes.tolist())]
    result = assess_adequacy(grid_point(tmp_path, [0, sizes.sum() + 69.9], units, TIE))
    assert result.composite.lolp == pytest.approx(1 - 0.999**150, rel=0.1)
    assert result.composite.eue_mwh == pytest.approx(1e-3 * (sizes - 0.1).sum(), rel=0.02)


def test_with_no_power_flow_the_case_stands_in_and_says_so(tmp_path):
    point = grid_point(tmp_path, [0, 200], UNITS[:3], [(1, 2, 2.0, 0)], **SOLVED)
    result = assess_adequacy(point)
    assert result.reserve_mw == 60 and "there is no power flow" in result.caveats[0]


@pytest.mark.parametrize(
    ("text", "hours"),
    [("format = 1", None), ("format = 2", 1), ('format = 2\nadequacy.lead_hours = "long-run"', None)],
)
def test_format_2_looks_an_hour_ahead_unless_told_otherwise(tmp_path, text, hours):
    (tmp_path / "study.toml").write_text(f'case = "case9"\n{text}\n')
    assert assessed(tmp_path / "study.toml").lead_hours == hours


@pytest.mark.parametrize("value", ["0", '"soon"', "true"])
def test_a_bad_lead_time_is_refused(tmp_path, value):
    (tmp_path / "study.toml").write_text(f'format = 2\ncase = "case9"\nadequacy.lead_hours = {value}\n')
    with pytest.raises(InputError, match=r"adequacy\.lead_hours"):
        gridtop.load_study(tmp_path / "study.toml")


def test_the_french_grid_has_its_dead_buses_and_its_overload_apart_from_its_risk():
    study = gridtop.load_study(public_data("france/rte_20210111T1800Z.xiidm.gz"))
    result = gridtop.assess(study, only=["powerflow", "adequacy"])
    adequacy = result.adequacy
    assert adequacy.standing.load_mw == pytest.approx(result.powerflow.lost_load_mw)
    assert adequacy.composite.lolp < 0.01 and adequacy.reserve_mw < 3000
    assert "M.PONL65PONTE (135 %)" in adequacy.caveats[1]
    assert "wind and solar units (144) keep their present 1,240 MW" in adequacy.assumed
