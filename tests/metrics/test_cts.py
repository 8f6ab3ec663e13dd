import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice

import gridtop
import numpy as np
import pytest
from gridtop.errors import InputError
from gridtop.feeds.open import open_feed
from gridtop.grid.outages.solve import OutageSolver
from gridtop.metrics import assess_contingencies, assess_cts
from gridtop.metrics.cts import pairs
from gridtop.metrics.cts.annual import annual_ranking
from gridtop.metrics.cts.diagram import screening_diagrams
from gridtop.monitor.assess import operating_point
from msgspec import structs
from outage_studies import component, point_of, section, tiny_case
from places import public_data
from pypower import api

THREE = ["1-2:1", "1-2:2", "1-2:3"]
MAINTAINED = "maintenance_per_year = 0.5\nmaintenance_hours = 100"


def three_lines(folder, load_mw, text, changes=None):
    """Lossless lines of 100 MW each, so the section carries exactly the load."""
    case = tiny_case(folder, [(1, 3, 0), (2, 1, load_mw)], [(1, load_mw, 999)], [(1, 2, 0.1, 100)] * 3)
    return point_of(folder, case, text, changes)


def lines(first=""):
    return "".join(component(f"L{n}", [f"branch.1-2:{n}"], n, 10 * n, first * (n == 1)) for n in (1, 2, 3))


def unscreened(point):
    settings = structs.replace(point.settings, cts=structs.replace(point.settings.cts, screening=False))
    return replace(point, settings=settings)


def risk_outages(section):
    return {name: event.loading for name, event in section.events.items() if event.kind == "risk"}


def test_a_failure_during_maintenance_is_an_event_of_its_own(tmp_path):
    cut = assess_cts(three_lines(tmp_path, 150, lines(MAINTAINED) + section(THREE))).sections["Cut"]
    assert set(cut.events) == {"L1+L2", "L1+L3", "L2+L3", "L1 (maintenance)+L2", "L1 (maintenance)+L3"}
    for name, rate, hours in (
        ("L2+L3", 2 * 3 * 50 / 8760, 12),
        ("L1 (maintenance)+L2", 100 / 8760, 2000 / 120),
    ):
        expected = "risk", rate, hours, 1.5, rate * hours / 8760 * 1.5**2
        assert structs.astuple(cut.events[name]) == pytest.approx(expected)
    assert cut.risk == pytest.approx(sum(event.risk for event in cut.events.values()))
    assert cut.components["L1"] == pytest.approx(cut.risk - cut.events["L2+L3"].risk)


def test_maintenance_that_alone_overloads_the_section_is_never_done(tmp_path):
    cut = assess_cts(three_lines(tmp_path, 220, lines(MAINTAINED) + section(THREE))).sections["Cut"]
    assert set(cut.events) == {"L1", "L2", "L3", "L1+L2", "L1+L3", "L2+L3"}
    assert cut.max_loading == pytest.approx(1.1) and cut.pair_max_loading == pytest.approx(2.2)


def test_breakers_and_busbars_trip_several_elements(tmp_path):
    text = lines() + component("CB", ["branch.1-2:1", "branch.1-2:2"]) + component("BB", ["bus.2"], 0.2)
    cut = assess_cts(three_lines(tmp_path, 150, text + section(THREE))).sections["Cut"]
    assert cut.events["CB"].loading == cut.events["L1+CB"].loading == pytest.approx(1.5)
    assert cut.events["L3+CB"].kind == cut.events["BB"].kind == "total"
    assert cut.severed_by == next(iter(cut.events)) == "BB" and math.isnan(cut.events["BB"].risk)


def test_the_study_limit_holds_where_it_is_lower_than_the_ratings(tmp_path):
    cut = assess_cts(
        three_lines(tmp_path, 150, lines() + section(["2-1:1", "2-1:2", "2-1:3"], "limit_mw = 160"))
    )
    cut = cut.sections["Cut"]
    assert (cut.flow_mw, cut.limit_mw, cut.max_loading) == pytest.approx((-150, 160, 150 / 160))
    assert cut.pair_max_loading == pytest.approx(1.5)


def test_a_component_that_is_out_is_no_event_and_an_open_section_says_so(tmp_path):
    text = lines() + section(["1-2:1"])
    result = assess_cts(three_lines(tmp_path, 50, text, {"branch.1-2:1.status": 0}))
    cut = result.sections["Cut"]
    assert set(cut.components) == {"L2", "L3"} and not cut.events and math.isnan(cut.loading)
    assert result.caveats == ("section Cut has no member in service",)


@pytest.mark.filterwarnings("ignore")
def test_an_unsolved_event_counts_at_its_dc_loading(tmp_path):
    text = component("cable", ["branch.6-10"]) + section(["2-6", "1-3"])
    cut = assess_cts(point_of(tmp_path, "case24_ieee_rts", text)).sections["Cut"]
    case = api.case24_ieee_rts()
    case["branch"][9, 10] = 0
    members = api.rundcpf(case, api.ppoption(VERBOSE=0, OUT_ALL=0))[0]["branch"][[4, 1]]
    loading = members[:, 13].sum() / members[:, 6].sum()
    assert (cut.events["cable"].kind, cut.events["cable"].loading) == ("unsolved", pytest.approx(loading))
    assert (cut.unsolved, cut.risk) == (1, pytest.approx(10 / 8760 * loading**2))


def test_a_level_with_no_solution_has_no_risk_figure(tmp_path):
    result = assess_cts(three_lines(tmp_path, 150, "cts.levels = [0.5, 20]\n" + lines() + section(THREE)))
    levels = result.sections["Cut"].levels
    assert levels["0.5"].risk == 0 and math.isnan(levels["20.0"].risk)
    assert result.caveats == ("the power flow has no solution at level 20.0",)


def test_a_member_left_as_a_dead_end_counts_as_out(tmp_path):
    lines = [(1, 2, 0.1, 100), (1, 3, 0.05, 100), (3, 2, 0.05, 100)]
    case = tiny_case(tmp_path, [(1, 3, 0), (2, 1, 150), (3, 1, 0)], [(1, 150, 999)], lines)
    cut = assess_cts(point_of(tmp_path, case, "contingencies.kinds = ['branch']\n" + section(["1-2", "1-3"])))
    events = cut.sections["Cut"].events
    assert events["branch.3-2"].loading == pytest.approx(1.5)
    assert events["branch.1-2+branch.3-2"].kind == "total"


@pytest.mark.parametrize("hour", [69, 303])  # a heavy export, and an hour with 18 unsolved outages
def test_screening_misses_no_risk_outage_on_rts_gmlc(hour):
    study = gridtop.load_study(public_data("rts-gmlc/study.toml"))
    feed = open_feed(str(public_data("rts-gmlc/july.csv")), study, live=False)
    point = operating_point(study, snapshot=next(islice(feed.poll(), hour, None)))
    feed.close()
    screened, every = assess_cts(point), assess_cts(unscreened(point))
    assert every.pairs_solved == every.pairs > 5 * screened.pairs_solved
    assert sum(cut.risk_outages for cut in every.sections.values()) > 500
    for name, cut in every.sections.items():
        assert screened.sections[name].risk_outages == cut.risk_outages
        assert screened.sections[name].total_outages == cut.total_outages
        assert risk_outages(cut).keys() <= risk_outages(screened.sections[name]).keys()


def test_screening_gives_the_risk_of_solving_every_pair():
    point = operating_point(gridtop.load_study("rts24"), ["branch.*.rating*=0.6", "shunt.6.q=-100"])
    screened, every = assess_cts(point), assess_cts(unscreened(point))
    assert screened.pairs_screened > 0 and screened.pairs_presumed > 0  # the loss of 6-10 has no solution
    for name, cut in every.sections.items():
        assert risk_outages(screened.sections[name]) == pytest.approx(risk_outages(cut))
        assert screened.sections[name].risk == pytest.approx(cut.risk, rel=0.1)


def test_pairs_that_are_too_many_to_solve_still_count_and_are_flagged(tmp_path, monkeypatch):
    text = "powerflow.q_limits = false\n" + component("A", ["branch.1-2"], more=MAINTAINED)
    text = "contingencies.kinds = ['branch', 'gen']\n" + text + section(["15-24", "16-14"], "limit_mw = 620")
    every = assess_cts(unscreened(point_of(tmp_path, "case24_ieee_rts", text))).sections["Cut"]
    monkeypatch.setattr(pairs, "_AFFORDABLE", 0)
    result = assess_cts(point_of(tmp_path, "case24_ieee_rts", text))
    assert result.pairs_estimated > 500 and "estimated loading" in result.caveats[0]
    assert result.sections["Cut"].risk == pytest.approx(every.risk, rel=0.02)
    assert result.sections["Cut"].components["A"] == pytest.approx(every.components["A"], rel=0.02)


def test_the_sections_reuse_the_contingency_solves(tmp_path, monkeypatch):
    asked, original = [], OutageSolver._solve
    monkeypatch.setattr(
        OutageSolver, "_solve", lambda *given, **how: asked.append(given[1].shape) or original(*given, **how)
    )
    point = three_lines(tmp_path, 150, "cts.levels = [1]\n" + lines() + section(THREE))
    assess_contingencies(point), assess_cts(point), screening_diagrams(point)
    assert asked == [(4, 1), (3, 2)]


def test_the_diagram_has_the_papers_events():
    diagram = screening_diagrams(operating_point(gridtop.load_study("rbts")), 0.9)["CTS 1"]
    points = dict(zip(diagram.names, zip(diagram.rate_per_year, diagram.loading, strict=True), strict=True))
    assert points["L1"] == pytest.approx((1.5, 0.90), abs=0.015)
    assert points["L1+L2"] == pytest.approx((0.0171, 1.12), abs=0.015)
    assert np.isnan(points["L1+L6"][1]) and diagram.left_out == 0


def test_the_annual_ranking_weights_each_level_by_how_long_it_lasts():
    result = assess_cts(operating_point(gridtop.load_study("rbts")))
    levels, start = result.sections["CTS 1"].levels, datetime(2026, 1, 1, tzinfo=UTC)
    # The gap after hour 6 was not recorded, and so counts for three hours and not for 94.
    loads = {0: 130, 1: 130, 2: 131, 3: 150, 4: 166, 5: 168, 6: 130, 100: 184, 101: 250}
    annual = annual_ranking(result, "CTS 1", [(start + timedelta(hours=h), mw) for h, mw in loads.items()])
    assert annual.shares == pytest.approx({"0.7": 6 / 11, "0.8": 1 / 11, "0.9": 2 / 11, "1.0": 2 / 11})
    assert annual.risk == pytest.approx((levels["0.9"].risk + levels["1.0"].risk) * 2 / 11)
    assert annual.components["L2"] == pytest.approx((24e-6 + 32e-6) * 2 / 11, rel=0.02)
    assert (annual.hours, annual.uncovered) == pytest.approx((11, 1 / 11))
    assert annual_ranking(result, "CTS 1", [(start, 100.0)]) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (section(["4-5", "5-4"]), "4-5 is listed twice"),
        (section(["4-55"]), "section 'Cut': branches: there is no branch '4-55'"),
        (section([]), "at least one"),
        ("cts.levels = [2850]", "not in MW"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        point_of(tmp_path, "case9", text)


def test_a_units_own_record_gives_the_rate_of_its_default_component():
    components = {each.name: each for each in gridtop.operating_point(gridtop.load_study("rts24")).components}
    nuclear = components["gen.18"]
    assert (nuclear.unavailability, nuclear.repair_hours, nuclear.assumed) == (
        pytest.approx(0.12),
        150,
        False,
    )
    assert components["gen.14"].assumed
