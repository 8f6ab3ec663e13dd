"""Stability risk, as a study's author meets it."""

import math

import gridtop
import msgspec
import pytest
from gridtop.errors import InputError
from gridtop.metrics.stability.simulation import present_simulation
from gridtop.monitor.assess import assess_metric, operating_point
from places import ANDES_CASES, public_data
from stability_studies import event, nine_bus, point_of, stability, study_of

SLOW_FAULT = event(branch="8-9", clearing_cycles=12)
CURVES = """format = 1
[parameter]
P = { value = 150 }
Weather = { value = 0 }
Season = { value = 0 }
[stability]
peak_mw = 1000
"""
RAMP = event(parameter="P", lost_mw=100, **{"curves.single_phase": [[100, 0], [200, 1]]})
CONDITIONS = """
[[stability.condition]]
name = "storm"
parameter = "weather"
value = 1
rate_factor = 30
[[stability.condition]]
name = "winter"
parameter = "Season"
value = 1
rate_factor = 2
events = ["E"]
"""


def test_risk_is_probability_times_impact(tmp_path):
    found = stability(study_of(tmp_path, CURVES + RAMP + "impacts = ['nuclear', 0.5]")).events["E"]
    assert found.probability == pytest.approx((1 - math.exp(-0.5)) * 0.8 * 0.5)
    assert found.impact == pytest.approx(100 * 10 / 1000 * 3.5)
    assert found.risk == pytest.approx(found.probability * found.impact) == found.risk_by_fault.single_phase


def test_season_and_weather_scale_the_rates_within_a_short_horizon(tmp_path):
    other = RAMP.replace("'E'", "'F'")
    study = study_of(tmp_path, CURVES + "horizon_hours = 1" + CONDITIONS + RAMP + other)
    calm, stormy = stability(study), stability(study, {"param.Weather": 1, "param.Season": 1})
    assert calm.events["E"].probability == pytest.approx(0.5 / 8760 * 0.4, rel=1e-4)
    assert [each.rate_per_year for each in stormy.events.values()] == [30, 15]
    assert stormy.risk == pytest.approx(45 * calm.risk, rel=2e-3)
    assert stormy.conditions == ("storm", "winter") and list(stormy.limits) == ["P"]
    assert not calm.caveats and "Weather = 7" in stability(study, {"param.Weather": 7}).caveats[0]


def test_limits_from_curves_need_no_range(tmp_path):
    limits = stability(study_of(tmp_path, CURVES + "threshold = 0.1" + RAMP)).limits["P"]
    assert limits.deterministic == 100
    assert limits.risk_based == pytest.approx(100 + 100 * 0.1 / (0.8 * (1 - math.exp(-0.5))), abs=1e-3)


def test_a_limit_says_when_it_was_not_reached_or_cannot_be_met(tmp_path):
    limits = stability(
        study_of(tmp_path, CURVES + "threshold = 9" + RAMP.replace("100, 0", "100, 0.1"))
    ).limits["P"]
    assert math.isnan(limits.deterministic) and limits.risk_based == limits.searched_to > 200


def test_a_parameter_that_is_too_low_is_marked_as_needing_to_rise(tmp_path):
    falling = RAMP.replace("[[100, 0], [200, 1]]", "[[100, 1], [200, 0]]")
    assert stability(study_of(tmp_path, CURVES + falling)).limits["P"].needs_raising


def test_simulated_limits_hold_when_tried_as_what_ifs(tmp_path):
    study = study_of(tmp_path, nine_bus() + "[stability]\nthreshold = 0.01" + SLOW_FAULT)
    limits = stability(study).limits["P2"]
    assert limits.deterministic < limits.present < limits.risk_based
    for limit, allowed in (limits.deterministic, 0), (limits.risk_based, 0.01):
        assert (
            stability(study, {"param.P2": limit}).risk
            <= allowed
            < stability(study, {"param.P2": limit + 1}).risk
        )


def test_an_event_that_names_a_parameter_bounds_only_that_one(tmp_path):
    limits = stability(study_of(tmp_path, nine_bus() + SLOW_FAULT + "parameter = 'P2'")).limits
    assert limits["P2"].deterministic < 163 and limits["P3"].deterministic >= 85


def test_the_default_impact_is_the_output_of_the_units_that_slip(tmp_path):
    found = stability(study_of(tmp_path, nine_bus() + event(branch="6-7", clearing_cycles=15))).events["E"]
    outputs = {"2": 163, "3": 85}
    assert "3" in found.units and found.lost_mw == pytest.approx(sum(map(outputs.get, found.units)))
    assert found.impact == pytest.approx(found.lost_mw * 10 / 315)


def test_the_clearing_time_is_for_the_end_named_first(tmp_path):
    events = stability(
        study_of(tmp_path, nine_bus() + SLOW_FAULT + event("F", branch="9-8", clearing_cycles=12))
    ).events
    assert events["F"].critical_clearing_s > 1.5 * events["E"].critical_clearing_s
    assert events["F"].unstable_share == events["E"].unstable_share


def test_unbalanced_faults_are_milder_and_follow_the_zero_sequence_setting(tmp_path):
    slow = event(branch="8-9", clearing_cycles=24)
    usual, grounded = (
        stability(study_of(tmp_path, nine_bus() + table + slow)).events["E"].unstable_share
        for table in ("", "[stability]\nx0_over_x2 = 0.5")
    )
    assert (
        usual.three_phase == grounded.three_phase > grounded.two_phase > usual.two_phase >= usual.single_phase
    )


def test_a_fault_on_a_line_that_is_out_cannot_happen(tmp_path):
    result = stability(study_of(tmp_path, nine_bus() + SLOW_FAULT), {"branch.8-9.status": 0})
    assert (result.risk, result.unevaluated, result.events["E"].status) == (0, 0, "skipped")


def test_an_event_that_cannot_be_judged_leaves_the_risk_visibly_incomplete(tmp_path):
    undamped = event("O", kind="oscillatory", branch="5-6")
    result = stability(study_of(tmp_path, nine_bus() + SLOW_FAULT + undamped))
    assert result.events["O"].status == "skipped" and "damping" in result.events["O"].reason
    assert math.isnan(result.events["O"].risk)
    assert result.risk > 0 and result.unevaluated == 1 and "'O'" in result.caveats[0]
    assert math.isnan(stability(study_of(tmp_path, nine_bus() + undamped)).risk)


def test_a_fault_with_no_machines_says_what_is_missing(tmp_path):
    result = stability(study_of(tmp_path, 'format = 1\ncase = "case9"' + SLOW_FAULT))
    assert "`machine`" in result.events["E"].reason and math.isnan(result.risk)


def test_an_event_on_a_branch_that_a_snapshot_lacks_fails_alone(tmp_path):
    point = point_of(tmp_path, nine_bus() + SLOW_FAULT)
    gone = msgspec.structs.replace(point.settings.stability.event[0], name="F", branch="1-9")
    table = msgspec.structs.replace(point.settings.stability, event=(*point.settings.stability.event, gone))
    result = assess_metric(
        type(point)(point.network, msgspec.structs.replace(point.settings, stability=table)), "stability"
    )
    assert [each.status for each in result.events.values()] == ["ok", "failed"] and result.unevaluated == 1


def test_an_oscillatory_event_is_judged_by_the_modes_after_the_outage(tmp_path):
    def judged(least, changes=None):
        text = f"[stability]\nmin_damping = {least}" + event(kind="oscillatory", branch="8-9")
        return stability(study_of(tmp_path, nine_bus((20, 2, 1)) + text), changes)

    after = judged(0, {"branch.8-9.status": 0}).least_damping
    assert judged(after - 1e-4).risk == 0
    weak = judged(after + 1e-4).events["E"]
    assert (
        weak.unstable_share.single_phase == 1 and weak.units == ("3",) and weak.lost_mw == pytest.approx(85)
    )


def test_an_outage_with_no_power_flow_is_unstable(tmp_path):
    study = study_of(tmp_path, nine_bus((200, 20, 10)) + event(kind="oscillatory", branch="9-4"))
    assert stability(study).risk == 0
    assert stability(study, {"load.9.p": 260}).events["E"].probability == pytest.approx(1 - math.exp(-0.5))


def test_a_grid_with_no_power_flow_fails(tmp_path):
    assert stability(study_of(tmp_path, nine_bus() + SLOW_FAULT), {"system.scale": 5}).status == "failed"


def test_a_study_with_nothing_to_assess_says_what_to_add(tmp_path):
    result = stability(study_of(tmp_path, 'format = 1\ncase = "case9"'))
    assert result.status == "skipped" and "`machine`" in result.reason and "stability.event" in result.reason


def test_units_with_no_data_are_counted_and_typical_data_is_marked():
    result = stability(gridtop.load_study("rts24"), {"gen.7:1.status": 0})
    assert (result.machines, result.netted_units) == (31, 1)
    assert result.assumed == (
        "typical machine data for 5 units",
        "1 unit with no machine data netted into load",
    )


def test_a_unit_that_is_off_or_takes_the_slack_has_no_simulated_limit(tmp_path):
    study = study_of(tmp_path, nine_bus() + 'P1 = { of = "gen.1.p" }' + SLOW_FAULT)
    assert list(stability(study, {"gen.3.status": 0}).limits) == ["P2"]


@pytest.mark.parametrize("grid", ["NPCC", "RTS-GMLC"])
def test_screening_finds_the_lines_that_trying_them_all_finds(tmp_path, grid):
    if grid == "NPCC":
        case, machines = ANDES_CASES / "npcc/npcc.raw", ANDES_CASES / "npcc/npcc_full.dyr"
    else:
        case, machines = public_data("rts-gmlc/RTS_GMLC.m"), public_data("rts-gmlc/machines.csv")
    study = study_of(
        tmp_path, f"format = 1\ncase = '{case}'\nmachine = '{machines}'\npowerflow.balance = 'capacity'"
    )
    point = operating_point(study)
    result, simulation = assess_metric(point, "stability"), present_simulation(point)
    kv, branches = study.network.buses.base_kv, study.network.branches
    lines = [k for k in range(len(branches)) if kv[branches.from_bus[k]] == kv[branches.to_bus[k]]]
    times = sorted(
        min(simulation.faults(k).critical_clearing_s(end, 0.4) for end in (0.0, 1.0)) for k in lines
    )
    assert [each.critical_clearing_s for each in result.events.values()] == pytest.approx(times[:5], abs=5e-4)
    assert result.screened_lines == len(lines) and "screening" in result.assumed[-1]


def test_screening_keeps_every_unstable_line_however_few_are_asked_for(tmp_path):
    def screened(cycles):
        return stability(
            study_of(tmp_path, nine_bus() + f"[stability.screening]\ncount = 1\nclearing_cycles = {cycles}")
        )

    assert list(screened(4).events) == ["Fault on 8-9"] and screened(4).risk == 0
    assert len(screened(16).events) > 2 and all(each.risk > 0 for each in screened(16).events.values())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (event(), "either `parameter` and `curves`, or a `branch`"),
        (event(branch="8-19"), "stability.event 'E': there is no branch '8-19'"),
        (event(branch="8-9", clearing_cycles=90), "clearing_cycles: 90 is over 1 s"),
        (event(branch="8-9", impacts=["fosil"]), "did you mean 'fossil'"),
        (event(branch="8-9", lost_mw="P22"), "lost_mw: the study has no parameter 'P22'"),
        (event(parameter="P2", **{"curves.two_phase": [[1, 0]]}), "needs `lost_mw`"),
        (event(parameter="P2", lost_mw=1, **{"curves.two_phase": [[2, 0], [1, 1]]}), "curves.two_phase"),
        ("[stability]\nfault_shares = { three_phase = 0.5 }", "add up to 1.49"),
        ("[stability]\nmin_damping = 3", "a fraction"),
        ("[stability]\naxes = ['P2', 'p2']", "two different"),
        ("[[stability.condition]]\nname = 'a'\nparameter = 'P2'\nvalue = 1\nrate_factor = 2", "a fed one"),
        ("Cut = { of = 'section.8-9+8-19' }", "no section"),
    ],
)
def test_a_faulty_study_is_refused_by_key(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        study_of(tmp_path, nine_bus() + text)


def test_impossible_machine_data_is_named(tmp_path):
    with pytest.raises(InputError, match="generator 2 has a machine already"):
        study_of(tmp_path, nine_bus().replace('gen = "3"', 'gen = "2:1"'))
    assert "machine 3" in stability(study_of(tmp_path, nine_bus().replace("h = 3.01", "h = 1e-6"))).reason


def test_an_event_that_no_clearing_time_could_save_says_so(tmp_path):
    study = study_of(tmp_path, nine_bus() + SLOW_FAULT)
    assert not stability(study).caveats
    weak = stability(study, {"branch.7-8.x": 2.0})  # without 8-9 this is unit 2's only way out
    assert weak.events["E"].critical_clearing_s == 0
    assert "opening 8-9 is unstable even with no fault" in weak.caveats[-1]
