"""The boundary's limits, policies, distances, contingencies and states."""

import numpy as np
import pytest
from gridtop import InputError, load_study, operating_point
from gridtop.metrics import assess_olb
from gridtop.metrics.olb.margin import intact_rise
from gridtop.metrics.olb.metric import check_olb
from gridtop.metrics.olb.plane import boundary_planes
from gridtop.metrics.olb.pv_curves import pv_curves
from gridtop.metrics.olb.state import economic_dispatch_mw
from margin_studies import case, point_of, small_grid, with_columns
from places import MATPOWER_CASES
from pypower.api import ppoption, rundcopf, runpf
from pypower.case30 import case30
from pypower.case30pwl import case30pwl
from pypower.totcost import totcost
from scipy import integrate, optimize, stats

FIVE = load_study("five_bus").network
PAPER = {"buses": [2, 5], "direction": "equal", "reactive": "fixed", "policy": "slack", "sigma_mw": 200}
QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def five_bus(changes=None, **olb):
    return point_of(FIVE, changes, olb=PAPER | olb)


def at_the_margin(result, changes=None):
    added = {f"load.{bus}.p": 140 + result.margin_mw / 2 for bus in (2, 5)}
    return five_bus((changes or {}) | added).flow


def test_pypower_finds_the_branch_at_its_rating_at_a_thermal_margin():
    result = assess_olb(
        point_of(
            "case30", {"branch.6-8.rating": 50}, olb={"limits": ["thermal"]}, powerflow={"q_limits": False}
        )
    )
    scaled = case30()
    scaled["bus"][:, 2:4] *= 1 + result.margin_share
    scaled["gen"][:, 1] *= 1 + result.margin_share
    branch = runpf(scaled, QUIET)[0]["branch"]
    row = case("case30").names.branch.row(result.limit.element.removeprefix("branch."))
    assert np.hypot(branch[row, [13, 15]], branch[row, [14, 16]]).max() == pytest.approx(branch[row, 5])


def test_at_a_voltage_margin_the_bus_is_at_its_lowest():
    result = assess_olb(five_bus(limits=["voltage"]))
    assert (result.limit.kind, result.limit.element) == ("voltage", "bus.5")
    assert abs(at_the_margin(result).voltage).min() == pytest.approx(0.8)


def test_at_a_generation_margin_the_slack_gives_its_pmax_with_the_losses():
    result = assess_olb(five_bus({"gen.1.pmax": 500}, limits=["generation"]))
    assert (result.limit.kind, result.limit.element) == ("generation", "gen.1")
    assert at_the_margin(result).gen_mw[0] == pytest.approx(500)


@pytest.mark.parametrize("policy", ["headroom", "economic"])
@pytest.mark.parametrize("balance", ["slack", "capacity"])
def test_headroom_and_economic_end_when_nothing_is_left(policy, balance):
    point = point_of(
        "case24_ieee_rts", olb={"policy": policy}, powerflow={"balance": balance, "q_limits": False}
    )
    result = assess_olb(point)
    assert result.limit.kind == "generation"
    assert result.margin_mw == pytest.approx(point.network.gens.p_max_mw.sum() - point.flow.gen_mw.sum())
    assert result.lmap_mw == pytest.approx(result.margin_mw / np.sqrt(17))


def test_a_slack_beyond_its_capacity_uses_up_the_others_headroom():
    point = point_of(
        "case24_ieee_rts", {"system.load": 3450}, olb={"policy": "headroom"}, powerflow={"q_limits": False}
    )
    result = assess_olb(point)
    assert (result.margin_mw, result.limit.kind, result.state) == (0, "generation", "emergency")


@pytest.mark.parametrize("data", [case30, case30pwl])
def test_economic_dispatch_costs_what_an_optimal_power_flow_does(data):
    point, free = point_of(data.__name__), data()
    free["branch"][:, 5] = 9000
    free["bus"][:, 2] *= point.flow.gen_mw.sum() / free["bus"][:, 2].sum()
    ours = economic_dispatch_mw(point.flow)
    assert ours.sum() == pytest.approx(point.flow.gen_mw.sum())
    if data is case30:
        assert ours == pytest.approx(rundcopf(free, QUIET)["gen"][:, 1], abs=1e-3)
    mw, cost = free["gencost"][:, 4::2], free["gencost"][:, 5::2]
    if data is case30pwl:  # every piece is a variable of a linear program
        widths = np.diff(np.minimum(np.column_stack([mw[:, :-1], [np.inf] * 6]), free["gen"][:, 8:9])).ravel()
        best = optimize.linprog(
            (np.diff(cost) / np.diff(mw)).ravel(),
            A_eq=[np.ones(18)],
            b_eq=[ours.sum()],
            bounds=[(0, w) for w in widths],
        )
        assert totcost(free["gencost"], ours).sum() == pytest.approx(best.fun)


def test_the_economic_policy_raises_the_cheapest_units_first():
    point = point_of("case24_ieee_rts", olb={"policy": "economic"})
    raised = intact_rise(point).space.rise(150).cpf.arrived().network.gens.p_mw
    gens = point.network.gens
    added, price = (
        raised - gens.p_mw,
        gens.cost[:, 5] + 2 * gens.cost[:, 4] * (point.flow.gen_mw + raised - gens.p_mw),
    )
    could = point.flow.gen_mw + added < gens.p_max_mw - 1e-3
    assert added.sum() == pytest.approx(150)
    assert price[added > 1e-6].max() <= price[could].min() + 1e-3


@pytest.mark.parametrize(
    "olb", [{}, {"limits": ["voltage"]}, {"policy": "proportional", "reactive": "proportional"}]
)
def test_lmap_is_the_least_over_all_directions(olb):
    point = five_bus(**olb)
    space = intact_rise(point).space

    def length(turn):
        return space.toward(np.array([0, np.cos(turn), 0, 0, np.sin(turn)])).length_mw

    turns = np.linspace(-0.7, 2.3, 31)
    best = turns[np.argmin([length(turn) for turn in turns])]
    least = optimize.minimize_scalar(length, bounds=(best - 0.1, best + 0.1)).fun
    assert assess_olb(point).lmap_mw == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("name", ["case14", "case39", "case57", "case118"])
def test_lmap_never_exceeds_cmap_or_the_map_of_the_ten_weakest(name):
    result = assess_olb(point_of(name))
    assert len(result.map_mw) == 10
    assert 0 < result.lmap_mw <= min(result.cmap_mw, *result.map_mw.values())


def test_edns_is_the_demand_beyond_the_boundary_times_its_probability():
    result = assess_olb(five_bus(outage_extent=0.4, outage_minutes=30, cost_per_mwh=500))
    beyond = integrate.quad(
        lambda more: (350 + more) * stats.norm.pdf(more, 0, 200), result.margin_mw, np.inf
    )[0]
    assert (result.edns_mw, result.eue_mwh, result.eoc) == pytest.approx(
        (0.4 * beyond, 0.2 * beyond, 100 * beyond)
    )


def test_each_contingencys_margin_is_that_of_the_grid_without_it():
    result = assess_olb(five_bus(contingencies=["branch.4-3", "BRANCH.2-3"]))
    alone = {f"branch.{name}": assess_olb(five_bus({f"branch.{name}.status": 0})) for name in ("3-4", "2-3")}
    assert {name: each.margin_mw for name, each in result.contingencies.items()} == pytest.approx(
        {name: each.margin_mw for name, each in alone.items()}
    )
    assert (
        result.worst.name
        == result.worst.limit.contingency
        == min(alone, key=lambda name: alone[name].margin_mw)
    )
    odds = 0.4 * 11 / 8760
    intact = assess_olb(five_bus())
    for measure in ("margin_mw", "outage_probability", "eoc"):
        total = getattr(intact, measure) + odds * sum(getattr(each, measure) for each in alone.values())
        assert getattr(result.weighted, measure) == pytest.approx(total / (1 + 2 * odds))
    assert result.assumed


def test_a_units_record_gives_its_outage_its_probability():
    result = assess_olb(
        point_of(FIVE, olb=PAPER | {"contingencies": ["gen.3"]}, unit=[{"gen": 3, "outage_rate": 0.08}])
    )
    assert (result.contingencies["gen.3"].probability, result.assumed) == (pytest.approx(0.08), ())


def test_a_contingency_with_no_solution_is_the_worst_and_a_certain_outage():
    result = assess_olb(
        five_bus({"load.2.p": 300, "load.5.p": 300}, contingencies=["branch.3-5", "branch.1-5"], sigma_mw=1)
    )
    assert (result.worst.name, result.worst.margin_mw, result.worst.limit.kind) == (
        "branch.1-5",
        0,
        "unsolved",
    )
    assert result.weighted.outage_probability == pytest.approx(result.contingencies["branch.1-5"].probability)
    assert result.state == "alert"


def test_an_island_supplies_its_own_demand():
    point = point_of(
        "case24_ieee_rts", olb={"policy": "headroom", "contingencies": ["branch.7-8"], "buses": [7]}
    )
    assert assess_olb(point).worst.margin_mw == pytest.approx(300 - 125)


def two_units(folder, cheap_mw, local_p_max):
    """A cheap unit sends to a load of 150 MW over a line rated 100, and a dear one stands at the load."""
    gens = [(1, cheap_mw, 999, -999, 1.0, 300), (2, 150 - cheap_mw, 999, -999, 1.0, local_p_max)]
    grid = small_grid(folder, [(1, 3, 0, 0), (2, 2, 150, 0)], gens, [(1, 2, 0.1, 100)])
    return with_columns(grid, "gens", cost=np.array([[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 50, 0]], float))


@pytest.mark.parametrize(
    ("cheap_mw", "local_p_max", "changes", "state", "inside"),
    [
        (80, 200, {"branch.1-2.rating": 200}, "secure", True),
        (80, 200, {}, "alert", True),
        (140, 200, {}, "alert", False),
        (140, 30, {}, "emergency", False),
    ],
)
def test_the_state_says_whether_it_takes_a_redispatch_to_be_inside(
    tmp_path, cheap_mw, local_p_max, changes, state, inside
):
    result = assess_olb(
        point_of(
            two_units(tmp_path, cheap_mw, local_p_max),
            changes,
            olb={"limits": ["thermal"], "policy": "slack"},
        )
    )
    assert (result.state, result.margin_mw > 0) == (state, inside)


def test_load_with_no_supply_is_an_emergency():
    assert assess_olb(five_bus({"branch.3-4.status": 0, "branch.4-5.status": 0})).state == "emergency"


def test_limits_that_the_cutoff_lets_through_are_not_kept_quiet():
    point = five_bus({"branch.4-5.rating": 20}, limits=["thermal"], cutoff=0.5)
    result = assess_olb(point)
    assert (result.limit.kind, result.passed_over) == ("collapse", 1) and "cutoff" in result.caveats[0]


def test_the_planes_curves_lie_on_their_limits():
    changes = {"branch.1-2.rating": 300, "gen.1.pmax": 600}
    point = five_bus(changes, limits=["thermal", "generation"])
    *_, plane = boundary_planes(point, ("bus.2", "5"), ["branch.1-5"])
    assert set(plane.limits) == {"thermal", "generation", "collapse"}

    def flows(curve, more=None):
        shown = curve[(curve > 100).all(axis=1)]
        assert len(shown) > 2
        return [five_bus(changes | (more or {}) | {"load.2.p": x, "load.5.p": y}).flow for x, y in shown[::3]]

    assert all(flow.loading[0] == pytest.approx(1) for flow in flows(plane.limits["thermal"]))
    assert all(flow.gen_mw[0] == pytest.approx(600) for flow in flows(plane.limits["generation"]))
    assert plane.x.sigma_mw == plane.y.sigma_mw == 100


def test_a_boundary_is_drawn_even_from_outside_it():
    outside = five_bus({"load.2.p": 300, "load.5.p": 300})
    *_, plane = boundary_planes(outside, ("bus.2", "bus.5"), ["branch.1-5"])
    curve = plane.contingencies["branch.1-5"]
    x, y = curve[(curve > 100).all(axis=1)][0]
    space = intact_rise(five_bus({"load.2.p": 100, "load.5.p": 100, "branch.1-5.status": 0})).space
    assert space.toward(np.array([0, x - 100, 0, 0, y - 100])).margin_mw == pytest.approx(x + y - 200)


def test_pv_curves_are_power_flows_and_run_to_the_nose():
    curves = pv_curves(five_bus(limits=["voltage"]))
    assert curves.demand_mw[-1] - 280 == pytest.approx(assess_olb(five_bus()).margin_mw)
    each = curves.demand_mw[8] / 2
    assert curves.vm["5"][8] == pytest.approx(
        abs(five_bus({"load.2.p": each, "load.5.p": each}).flow.voltage[4])
    )
    assert pv_curves(operating_point(load_study("rts24"))).end.kind == "collapse"


@pytest.mark.parametrize(
    ("scale", "loads"),
    [
        (0.4713, (1374.6, 1223.3, 1431.7)),
        (0.47245, (1382.7, 1221.5, 1435.3)),
        (0.5447, (1593.1, 1406.9, 1657.2)),
    ],
)
def test_a_path_that_grazes_a_set_point_ends_beside_its_neighbour(tmp_path, scale, loads):
    (tmp_path / "study.toml").write_text(
        f"format = 1\ncase = '{MATPOWER_CASES / 'case_RTS_GMLC.m'}'\n"
        "powerflow.balance = 'capacity'\nolb.policy = 'headroom'\n"
    )
    study = load_study(tmp_path / "study.toml")
    changes = {"system.scale": scale} | {f"area.{area}.load": load for area, load in enumerate(loads, 1)}
    grazing = assess_olb(operating_point(study, changes))
    neighbour = assess_olb(operating_point(study, changes | {"area.1.load": loads[0] + 0.3}))
    assert grazing.margin_mw == pytest.approx(neighbour.margin_mw, abs=1)


@pytest.mark.parametrize(
    ("olb", "message"),
    [
        ({"buses": [2, 9]}, "olb.buses: there is no bus '9'"),
        ({"buses": [2, "2"]}, "bus 2 is there twice"),
        ({"buses": []}, "at least one bus"),
        ({"contingencies": ["L7"]}, "olb.contingencies: there is no component 'L7'"),
        ({"policy": "economic"}, "needs the units' costs"),
    ],
)
def test_a_bad_table_is_refused_by_its_key(olb, message):
    with pytest.raises(InputError, match=message):
        check_olb(point_of(FIVE, olb=olb).settings, FIVE)
