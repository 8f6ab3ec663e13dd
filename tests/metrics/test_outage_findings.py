"""What the contingency analysis blames on an outage, how it reports by limit, and how it weighs a collapse."""

import math
from collections import defaultdict
from pathlib import Path

import gridtop
import numpy as np
import pytest
from gridtop.grid.model.changes import Change
from gridtop.metrics import assess_contingencies, assess_cts
from gridtop.metrics.listed_outages import flow_after
from outage_studies import component, point_of, section, tiny_case
from places import public_data

FAULTS = Path(__file__).parents[1] / "faults" / "cases"


def outages_of(case, changes=None):
    return gridtop.assess(gridtop.load_study(case), changes, "contingencies").contingencies


def test_a_hairs_move_past_a_limit_is_no_new_violation():
    result = outages_of(FAULTS / "at_the_deadband.m")
    assert result.events["branch.2-3:2"].vm_min < 0.964 - 0.0005
    assert result.violating == 0 and not result.limits


@pytest.mark.parametrize(("weak_x", "new"), [(20.0, False), (5.0, True)])
def test_an_overload_is_new_only_if_the_outage_adds_a_hundredth_of_the_rating(tmp_path, weak_x, new):
    lines = [(1, 2, 0.1, 100.4), (1, 2, weak_x, 0)]
    event = outages_of(tiny_case(tmp_path, [(1, 3, 0), (2, 1, 100)], [(1, 100, 500)], lines)).events[
        "branch.1-2:2"
    ]
    assert event.max_loading > 1 and bool(event.new_overloads) == new


def test_a_deep_drop_is_a_violation_even_within_the_voltage_limits(tmp_path):
    case = tiny_case(tmp_path, [(1, 3, 0), (2, 1, 100)], [(1, 100, 500)], [(1, 2, 0.02, 0), (1, 2, 0.35, 0)])
    assert not assess_contingencies(point_of(tmp_path, case)).limits
    result = assess_contingencies(point_of(tmp_path, case, "[contingencies]\nvoltage_drop = 0.05"))
    limit = result.limits["bus.2"]
    assert (limit.kind, limit.worst_event, limit.standing) == ("voltage_drop", "branch.1-2:1", False)
    assert limit.value == pytest.approx(math.cos(math.asin(2 * 0.35) / 2))
    assert limit.limit == pytest.approx(limit.before - 0.05)
    assert result.events["branch.1-2:1"].new_voltages == {"2": limit.value}


def test_each_limit_has_its_worst_outage_and_counts_all_the_others(tmp_path):
    point = point_of(tmp_path, "case30", changes={"system.scale": 1.25})
    result, intact, buses = assess_contingencies(point), point.flow, point.network.buses
    breaking = defaultdict(dict)
    for outage in point.components:
        after, event = flow_after(intact, outage), result.events[outage.name].same_as or outage.name
        for key, now, then in zip(
            point.network.names.branch.keys, intact.loading, after.loading, strict=True
        ):
            if then > 1 and then - now >= 0.01:
                breaking[f"branch.{key}"][outage.name] = (then, event)
        voltages = zip(
            point.network.names.bus.keys, abs(intact.voltage), abs(after.voltage), buses.vm_min, strict=True
        )
        for key, now, then, lowest in voltages:
            if 0 < then < lowest - 0.0005 and now - then >= 0.005:
                breaking[f"bus.{key}"][outage.name] = (-then, event)
    assert result.limits.keys() == breaking.keys() and max(map(len, breaking.values())) > 6
    for key, limit in result.limits.items():
        worst = max(value for value, _ in breaking[key].values())
        assert (limit.value, breaking[key][limit.worst_event][0]) == pytest.approx(
            (abs(worst), worst), abs=1e-6
        )
        assert limit.others == len({event for _, event in breaking[key].values()}) - 1


def test_a_unit_and_its_step_up_transformer_are_one_event(tmp_path):
    buses = [(1, 3, 0), (2, 1, 150), (3, 2, 0), (4, 2, 0), (5, 1, 0)]
    gens = [(1, 30, 500), (3, 60, 100), (4, 30, 50), (4, 30, 50)]
    lines = [(1, 2, 0.05, 60), (3, 2, 0.1, 0), (4, 2, 0.1, 0), (1, 5, 0.1, 0), (5, 2, 0.1, 0)]
    result = outages_of(tiny_case(tmp_path, buses, gens, lines))
    same = {name: event.same_as for name, event in result.events.items() if event.same_as}
    assert same == {"branch.3-2": "gen.3", "branch.5-2": "branch.1-5"}
    assert result.events.keys() - result.distinct().keys() == same.keys()
    overloading = [name for name, event in result.distinct().items() if event.new_overloads]
    assert "gen.3" in overloading and result.limits["branch.1-2"].others == len(overloading) - 1


def weak_pocket(folder, pocket_mw, rating=400):
    """Losing the strong line leaves bus 2 on 0.25 pu, whose nose is at 1 / 2x = 200 MW. Bus 3 is a large sound load."""
    buses = [(1, 3, 0), (2, 1, pocket_mw), (3, 1, 2000)]
    lines = [(1, 2, 0.02, 0), (1, 2, 0.25, rating), (1, 3, 0.005, 0), (1, 3, 0.005, 0)]
    return tiny_case(folder, buses, [(1, 1000, 5000), (1, 1000, 5000)], lines)


@pytest.mark.parametrize("pocket_mw", [201, 230, 900])
def test_an_unsolved_outage_says_how_much_load_must_come_off_and_where(tmp_path, pocket_mw):
    result = outages_of(weak_pocket(tmp_path, pocket_mw))
    event = result.events["branch.1-2:1"]
    assert (event.status, event.deficit_of, event.collapse_bus) == ("unsolved", "load", "2")
    assert event.deficit_mw == result.deficit_mw == pytest.approx(pocket_mw - 200, abs=0.01)
    assert (result.limits["collapse.2"].kind, result.limits["collapse.2"].value) == (
        "collapse",
        event.deficit_mw,
    )
    assert math.isnan(result.events["branch.1-3:1"].deficit_mw)


def test_two_pockets_that_collapse_together_each_shed_only_their_own_excess(tmp_path):
    buses = [(1, 3, 0), (2, 1, 260), (3, 1, 2000), (4, 1, 140)]
    lines = [(1, 2, 0.02, 0), (1, 2, 0.25, 0), (1, 3, 0.005, 0), (1, 4, 0.02, 0), (1, 4, 0.5, 0)]
    tower = component("Tower", ["branch.1-2:1", "branch.1-4:1"])
    event = assess_contingencies(
        point_of(tmp_path, tiny_case(tmp_path, buses, [(1, 2400, 5000)], lines), tower)
    ).events["Tower"]
    assert event.deficit_mw == pytest.approx((260 - 200) + (140 - 100), abs=0.01)


def test_a_plant_of_several_units_runs_back_as_many_as_it_takes(tmp_path):
    buses, gens = [(1, 3, 2000), (2, 2, 0)], [(1, 500, 9000), *[(2, 300, 300)] * 5]
    event = outages_of(tiny_case(tmp_path, buses, gens, [(1, 2, 0.02, 0), (1, 2, 0.25, 0)])).events[
        "branch.1-2:1"
    ]
    assert (event.deficit_of, event.deficit_mw) == ("generation", pytest.approx(1500 - 400, abs=0.01))


def test_a_plant_that_cannot_export_must_run_back(tmp_path):
    buses, gens = [(1, 3, 1000), (2, 2, 0)], [(1, 500, 5000), (1, 0, 5000), (2, 500, 600)]
    event = outages_of(tiny_case(tmp_path, buses, gens, [(1, 2, 0.02, 0), (1, 2, 0.25, 0)])).events[
        "branch.1-2:1"
    ]
    assert (event.deficit_of, event.deficit_mw) == ("generation", pytest.approx(500 - 100 / 0.25, abs=0.01))


def test_with_no_unit_left_the_whole_load_is_the_deficit(tmp_path):
    event = outages_of(tiny_case(tmp_path, [(1, 3, 0), (2, 1, 80)], [(1, 80, 100)], [(1, 2, 0.1, 0)])).events[
        "gen.1"
    ]
    assert (event.status, event.deficit_mw, event.collapse_bus) == ("unsolved", 80, None)


def test_the_worst_figures_never_improve_as_an_outage_loses_its_solution(tmp_path):
    results = [outages_of(weak_pocket(tmp_path, mw, rating=200)) for mw in (150, 190, 199.9, 200.1, 210, 260)]
    assert [result.unsolved for result in results] == [0, 0, 0, 1, 1, 1]
    assert (np.diff([result.max_loading for result in results]) > 0).all()
    assert (np.diff([result.vm_min for result in results]) < 1e-6).all()
    assert {(result.worst_event, result.worst_branch) for result in results} == {("branch.1-2:1", "1-2:2")}
    assert results[-1].limits["branch.1-2:2"].value == results[-1].max_loading
    assert results[-1].limits["collapse.2"].others == 0


def test_unsolved_outages_rank_by_their_deficit_and_shedding_it_does_give_a_solution(tmp_path):
    point = point_of(tmp_path, "case57", changes={"system.scale": 1.1})
    result = assess_contingencies(point)
    deficits = [event.deficit_mw for _, event in result.worst(result.unsolved)]
    assert len(deficits) > 2 and deficits == sorted(deficits, reverse=True)
    for name, event in result.worst(result.unsolved):
        key = f"load.{event.collapse_bus}"
        load_mw = point.network.buses.load_mw[point.network.names.bus.row(event.collapse_bus)]
        if load_mw > 2 * event.deficit_mw:
            outage = next(each for each in point.components if each.name == name)
            for share, solves in ((0.5, False), (1.5, True)):
                kept = 1 - share * event.deficit_mw / load_mw
                shed = point.changed([Change(f"{key}.p", kept, "*="), Change(f"{key}.q", kept, "*=")])
                assert (flow_after(shed.flow, outage) is not None) == solves, name
                deficits.append(None)
    assert None in deficits


def test_a_sections_risk_says_how_much_comes_from_unsolved_outages(tmp_path):
    case = weak_pocket(tmp_path, 230)
    cts = assess_cts(point_of(tmp_path, case, section(["1-3:1", "1-3:2"], "limit_mw = 1900")))
    cut = cts.sections["Cut"]
    unsolved = sum(event.risk for event in cut.events.values() if event.kind == "unsolved")
    assert cts.unsolved_risk == cut.unsolved_risk == pytest.approx(unsolved) and 0 < unsolved < cut.risk
    assert any("with no solution, such as branch.1-2:1" in caveat for caveat in cts.caveats)


def test_the_french_grid_has_few_outages_to_look_at():
    result = outages_of(public_data("france/rte_20210111T1800Z.xiidm.gz"))
    assert result.violating < 400 and sum(limit.kind == "overload" for limit in result.limits.values()) < 50
    # The export to Spain through Argia, 1,010 MW, is then left on two transformers and the 225 kV grid.
    unsolved = {
        event.label: event.deficit_mw for event in result.events.values() if event.status == "unsolved"
    }
    assert unsolved.keys() == {"ARGIAL71CANTE"} and 300 < unsolved["ARGIAL71CANTE"] < 1010
