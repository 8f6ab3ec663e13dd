"""The boundary with every kind of limit, as format 2 has it: full units, broken limits and the margin to collapse."""

import tomllib

import numpy as np
import pytest
from gridtop import assess, load_study, operating_point
from gridtop.cases.studies.default_study import default_study_text
from gridtop.cases.studies.formats import DEFAULTS
from gridtop.grid.model.changes import Change
from gridtop.metrics import assess_olb
from gridtop.metrics.olb.margin import intact_rise
from gridtop.metrics.olb.plane import boundary_planes
from gridtop.monitor.alarms.findings import conditions_of
from margin_studies import case, point_of, small_grid
from places import MATPOWER_CASES
from pypower_rise import stepped_margin
from scipy import integrate, stats

FORMAT_2 = {key.removeprefix("olb."): value for key, value in DEFAULTS[2].items() if key.startswith("olb.")}
AS_PYPOWER = {"q_limits": False}
MW_RATINGS = {"rating_basis": "mw"}


def boundary(network, changes=None, powerflow=(), **olb):
    return assess_olb(point_of(network, changes, olb=FORMAT_2 | olb, powerflow=dict(powerflow)))


def matpower(name):
    return case(str(MATPOWER_CASES / f"{name}.m"))


def element(name, kind, row):
    names = matpower(name).names
    return f"bus.{names.bus.keys[row]}" if kind else f"branch.{names.branch.keys[row]}"


@pytest.fixture
def feeders(tmp_path):
    """Lossless radial lines, each rated 100 MW: to loads of 80 and 50 MW, and from a unit that is at its Pmax of 60."""
    buses = [(1, 3, 0, 0), (2, 1, 80, 0), (3, 1, 50, 0), (4, 2, 10, 0)]
    gens = [(1, 80, 999, -999, 1.0, 400), (4, 60, 999, -999, 1.0, 60)]
    return small_grid(tmp_path, buses, gens, [(1, bus, 0.05, 100) for bus in (2, 3, 4)])


def test_a_bare_case_and_init_have_the_papers_limits():
    limits = ["collapse", "thermal", "voltage", "generation"]
    assert list(load_study(MATPOWER_CASES / "case9.m").settings.olb.limits) == limits
    assert tomllib.loads(default_study_text(case("case9"), "case9"))["olb"]["limits"] == limits
    assert load_study("five_bus").settings.olb.limits == ("collapse",)


@pytest.mark.parametrize(("name", "step"), [("case_ACTIVSg200", 0.1), ("case118", 0.1), ("case39", 0.02)])
def test_the_margin_is_where_pypower_stepped_up_breaks_its_first_limit(name, step):
    result = boundary(matpower(name), None, AS_PYPOWER)
    share, kind, row = stepped_margin(MATPOWER_CASES / f"{name}.m", step)
    assert result.margin_share == pytest.approx(share, rel=1e-5)
    assert result.limit.element == element(name, kind, row)


def test_so_is_the_next_limit_of_a_grid_that_has_broken_some():
    result = boundary(matpower("case2383wp"), powerflow=AS_PYPOWER)
    share, kind, row = stepped_margin(MATPOWER_CASES / "case2383wp.m", 0.01, spare=0.01, set_aside=(0, 1))
    assert (result.margin_mw, result.next.margin_share) == (0, pytest.approx(share, rel=1e-4))
    assert result.next.limit.element == element("case2383wp", kind, row)


@pytest.mark.parametrize("balance", ["slack", "capacity", "auto"])
def test_units_at_pmax_are_no_emergency(balance):
    point = point_of(
        matpower("case_ACTIVSg200"), olb={"limits": ["generation"]}, powerflow={"balance": balance}
    )
    flow, result = point.flow, assess_olb(point)
    room_mw = (point.network.gens.p_max_mw - flow.gen_mw)[flow.gen_live]
    assert (room_mw < 1e-6).any()
    assert (result.state, result.limit.kind, result.limit.element) == ("secure", "generation", None)
    assert result.margin_share == pytest.approx(room_mw.sum() / flow.gen_mw.sum())


def test_a_full_unit_hands_its_part_on_and_an_idle_one_comes_last(tmp_path):
    gens = [(1, mw, 999, -999, 1.0, p_max) for mw, p_max in ((60, 120), (30, 90), (10, 12), (0, 50))]
    grid = small_grid(tmp_path, [(1, 3, 0, 0), (2, 1, 100, 0)], gens, [(1, 2, 0.02, 0)])
    rise = intact_rise(point_of(grid, olb=FORMAT_2))
    assert rise.margin_mw == pytest.approx(172)
    for added_mw, outputs in {10: (66, 33, 11, 0), 47: (90, 45, 12, 0), 142: (120, 90, 12, 20)}.items():
        assert rise.space.rise(added_mw).cpf.arrived().gen_mw == pytest.approx(outputs, abs=1e-3)


@pytest.mark.parametrize("policy", ["proportional", "slack", "headroom"])
def test_the_margin_to_collapse_is_the_same_whatever_limits_are_listed(policy):
    lists = ["collapse"], ["thermal"], ["generation"], FORMAT_2["limits"]
    alone, *others = (boundary("case24_ieee_rts", policy=policy, limits=limits) for limits in lists)
    assert alone.collapse_limit.kind == "collapse"
    assert {each.collapse_margin_mw for each in others} == {alone.collapse_margin_mw}
    if policy == "headroom":
        assert alone.collapse_margin_mw > alone.margin_mw
    else:
        assert alone.collapse_margin_mw == alone.margin_mw


def test_the_boundary_never_lies_beyond_the_collapse(tmp_path):
    """The far unit's line gives way at 100 MW, which it reaches only if it passes its Pmax of 60."""
    gens = [(1, 50, 999, -999, 1.0, 999), (2, 50, 999, -999, 1.0, 60)]
    result = boundary(small_grid(tmp_path, [(1, 3, 100, 0), (2, 2, 0, 0)], gens, [(1, 2, 1.0, 0)]))
    assert (result.margin_mw, result.collapse_margin_mw) == pytest.approx((100, 100))


def test_a_broken_limit_leaves_no_margin_and_the_next_one_is_given(feeders):
    result = boundary(feeders, {"branch.1-2.rating": 64}, MW_RATINGS)
    assert (result.margin_mw, result.cmap_mw, result.lmap_mw, *result.map_mw.values()) == (0,) * 6
    assert (result.limit.element, result.outage_probability, result.state) == ("branch.1-2", 1, "emergency")
    assert [(each.element, each.value) for each in result.broken] == [("branch.1-2", pytest.approx(1.25))]
    assert "1-2 at 125.0 %" in result.state_reason
    onward = result.next
    assert (onward.limit.element, onward.set_aside) == ("branch.1-3", 1)
    assert (onward.margin_mw, onward.map_mw["3"], onward.lmap_mw) == pytest.approx((140, 50, 50))


def test_it_counts_even_where_more_demand_would_relieve_it(feeders):
    result = boundary(feeders, {"branch.1-4.rating": 40}, MW_RATINGS)
    assert (result.margin_mw, result.limit.element, result.state) == (0, "branch.1-4", "alert")
    assert (result.next.margin_mw, result.next.limit.element) == (pytest.approx(35), "branch.1-2")


def test_a_cutoff_does_not_hide_it(feeders):
    result = boundary(feeders, {"branch.1-4.rating": 40}, MW_RATINGS, cutoff=0.03)
    assert result.margin_mw > 0 and result.state == "alert"
    assert result.broken[0].element == "branch.1-4" and "1-4 at 125.0 %" in result.state_reason


@pytest.mark.parametrize(("limits", "state"), [(["collapse"], "secure"), (["voltage"], "alert")])
def test_nor_does_leaving_its_kind_off_the_list(feeders, limits, state):
    result = boundary(feeders, {"branch.1-2.rating": 64}, MW_RATINGS, limits=limits)
    assert result.margin_mw > 0 and (result.state, result.next) == (state, None)
    assert result.broken[0].element == "branch.1-2" and "1-2 at 125.0 %" in result.state_reason


def test_a_grid_dispatched_right_to_a_limit_has_a_next_one_too(feeders):
    result = boundary(feeders, {"branch.1-2.rating": 80.001}, MW_RATINGS)
    assert (result.broken, result.next.margin_mw) == ((), pytest.approx(140))


def test_a_redispatch_can_mend_a_low_voltage(tmp_path):
    gens = [(1, 100, 999, -999, 1.0, 300), (2, 0, 0, 0, 1.0, 100)]
    result = boundary(small_grid(tmp_path, [(1, 3, 0, 0), (2, 1, 100, 0)], gens, [(1, 2, 0.45, 0)]))
    assert (result.limit.kind, result.margin_mw, result.state) == ("voltage", 0, "alert")


def test_an_outage_is_blamed_for_a_standing_limit_only_if_it_makes_it_worse(tmp_path):
    buses, gens = [(1, 3, 0, 0), (2, 1, 80, 0), (3, 1, 20, 0)], [(1, 100, 999, -999, 1.0, 400)]
    grid = small_grid(tmp_path, buses, gens, [(1, 2, 0.05, 30), (1, 2, 0.05, 900), *[(1, 3, 0.05, 50)] * 2])
    result = boundary(grid, None, MW_RATINGS, contingencies=["branch.1-2:2", "branch.1-3:1"])
    assert [each.margin_mw for each in result.contingencies.values()] == pytest.approx([0, 150])


def test_the_next_limits_sensitivities_are_its_derivatives():
    point = point_of("case39", {"branch.2-3.rating": 200, "gen.*.pmax": 1200}, olb=FORMAT_2)
    table = assess_olb(point).next.sensitivities
    for key in sorted(table, key=lambda key: -abs(table[key]))[:4]:
        up, down = (assess_olb(point.changed([Change(key, 0.02, way)])).next for way in ("+=", "-="))
        assert table[key] == pytest.approx((up.margin_mw - down.margin_mw) / 0.04, rel=2e-3)


def test_lmap_finds_a_tight_feeder_far_from_the_limit_that_ends_the_margin(tmp_path):
    buses = [(1, 3, 0, 0), *((bus, 1, 100, 0) for bus in range(2, 15)), (15, 1, 1, 0), (16, 1, 0, 0)]
    lines = [(1, 16, 0.001, 1320), *((16, bus, 0.01, 0) for bus in range(2, 15)), (1, 15, 0.01, 3)]
    result = boundary(small_grid(tmp_path, buses, [(1, 0, 999, -999, 1.0, 9000)], lines), None, MW_RATINGS)
    assert (result.limit.element, result.lmap_limit.element) == ("branch.1-16", "branch.1-15")
    assert result.lmap_mw == pytest.approx(2)


def test_crossing_a_rating_costs_the_demand_beyond_it_and_a_collapse_costs_all(feeders):
    def risk(changes=None, **olb):
        return boundary(feeders, changes, MW_RATINGS, sigma_percent=30, **olb)

    thermal = risk()
    beyond = integrate.quad(lambda more: (more - 35) * stats.norm.pdf(more, 0, 42), 35, np.inf)[0]
    assert (thermal.outage_probability, thermal.edns_mw) == pytest.approx((stats.norm.sf(35 / 42), beyond))
    up, down = (risk({"load.2.p": 80 + step}).eoc for step in (0.01, -0.01))
    assert thermal.sensitivities.eoc["load.2.p"] == pytest.approx((up - down) / 0.02, rel=1e-4)
    assert risk(limits=["collapse"]).edns_mw == risk(limits=["collapse"], outage_extent=1.0).edns_mw > 0


def test_the_plane_sets_aside_a_limit_that_its_two_demands_cannot_clear(feeders):
    point = point_of(feeders, {"branch.1-2.rating": 64}, olb=FORMAT_2, powerflow=MW_RATINGS)
    *_, plane = boundary_planes(point, ("bus.3", "bus.4"))
    assert plane.set_aside == 1
    assert np.nanmax(plane.limits["thermal"][:, 0]) == pytest.approx(100)


@pytest.mark.parametrize(
    ("changes", "raised"),
    [
        ({"branch.8-2.rating": 168}, {}),  # 2 % from a rating
        ({"branch.8-2.rating": 150}, {"olb/margin_share": "warning"}),
        ({"system.scale": 2.52}, {"olb/margin_share": "warning", "olb/collapse_margin_share": "alarm"}),
    ],
)
def test_only_a_near_collapse_is_an_alarm(changes, raised):
    study = load_study(MATPOWER_CASES / "case9.m")
    found = conditions_of(study.settings, assess(study, changes, "olb"), operating_point(study).labels)
    by_priority = sorted(found, key=lambda each: each.priority == "alarm")
    assert {each.path: each.priority for each in by_priority} == raised
