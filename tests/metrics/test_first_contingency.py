"""A transfer under `contingencies = "all"`: what ends it, what is set aside, and why a 0 is a 0."""

from copy import deepcopy
from itertools import pairwise

import gridtop
import msgspec
import numpy as np
import pytest
from gridtop.cases.studies.formats import fill_defaults
from gridtop.feeds.open import open_feed
from gridtop.metrics import assess_trm
from gridtop.metrics.trm import first_contingency, reliability_margin
from gridtop.metrics.trm.after_outage import capability_after
from gridtop.metrics.trm.capability import total_transfer_capability
from gridtop.metrics.trm.result import SetAside, TransferMargin
from gridtop.metrics.trm.transfer import plan_transfer
from margin_studies import case, small_grid, transfer_point, with_columns
from places import public_data
from pypower.api import ppoption, runpf
from pypower.case39 import case39
from scipy import sparse
from scipy.sparse.csgraph import connected_components

ALL = {"contingencies": "all"}
ACROSS = {"source": "bus.1", "sink": "bus.2"} | ALL
IN_MW = {"rating_basis": "mw"}
CERTAIN = [{"of": "system.load", "amount": 0}]


def result_of(network, transfer, changes=None, **tables):
    return assess_trm(transfer_point(network, transfer, changes, CERTAIN, **tables))


def margin(*arguments, **tables):
    return result_of(*arguments, **tables).transfers["T"]


def named(found):
    return [(each.limit.kind, each.limit.element, each.limit.contingency) for each in found.set_aside]


@pytest.fixture
def with_pocket(tmp_path):
    """Two lossless circuits of 200 MW carry 90 MW from bus 1 to bus 2, so 110 MW may be added.

    Bus 3 is a pocket on a strong and a weak line from bus 1. The weak one alone carries at most V²/2x = 100 MW.
    """

    def grid(load_mw, rating=0):
        buses = [(1, 3, 0, 0), (2, 2, 90, 0), (3, 1, load_mw, 0)]
        gens = [(1, 0, 999, -999, 1.0, 9999), (2, 0, 999, -999, 1.0, 0)]
        lines = [(1, 2, 0.1, 200), (1, 2, 0.1, 200), (1, 3, 0.05, 0), (1, 3, 0.5, rating)]
        return small_grid(tmp_path, buses, gens, lines)

    return lambda load_mw, rating=0, **transfer: result_of(
        grid(load_mw, rating), ACROSS | transfer, powerflow=IN_MW, contingencies={"kinds": ["branch"]}
    )


def pocket_voltage(load_mw):
    """Behind the weak line alone: V⁴ - V² + (P x)² = 0."""
    return np.sqrt(0.5 + np.sqrt(0.25 - (load_mw / 200) ** 2))


@pytest.mark.parametrize(
    ("load_mw", "rating", "kind", "element", "value"),
    [
        (50, 40, "thermal", "branch.1-3:2", 1.25),
        (90, 0, "voltage", "bus.3", pocket_voltage(90)),
        (120, 0, "unsolved", "bus.3", None),
    ],
)
def test_trouble_that_the_transfer_does_not_touch_is_named_and_does_not_end_it(
    with_pocket, load_mw, rating, kind, element, value
):
    result = with_pocket(load_mw, rating)
    found = result.transfers["T"]
    assert (found.capability_mw, found.intact_mw) == pytest.approx((110, 310))
    assert named(found) == [(kind, element, "branch.1-3:1")]
    assert found.set_aside[0].value == (value and pytest.approx(value))
    assert "after branch.1-3:1" in result.caveats[0] and found.blocked is None


@pytest.mark.parametrize("load_mw", [90, 120])
def test_a_listed_contingency_counts_whatever_the_transfer_does(with_pocket, load_mw):
    thin = {"bus.2": 0.95, "bus.3": 0.05}
    assert with_pocket(load_mw, sink=thin).transfers["T"].capability_mw > 100
    listed = with_pocket(load_mw, sink=thin, contingencies=["branch.1-3:1"]).transfers["T"]
    assert (listed.capability_mw, listed.set_aside) == (0, ())


def test_a_zero_says_how_far_over_the_branch_is_and_how_much_of_the_transfer_it_takes(with_pocket):
    found = with_pocket(50, 40, sink={"bus.2": 0.8, "bus.3": 0.2}).transfers["T"]
    assert (found.capability_mw, found.limit.element, found.set_aside) == (0, "branch.1-3:2", ())
    assert msgspec.structs.astuple(found.blocked) == pytest.approx((0.2, 1.25, 1.0, 10 / 0.2))
    assert found.blocked.in_words("thermal") == "125.0 % already, and it takes 20.0 % of the transfer"


def test_a_zero_says_how_low_the_voltage_is_and_how_fast_it_falls(with_pocket):
    found = with_pocket(90, sink={"bus.2": 0.8, "bus.3": 0.2}).transfers["T"]
    slope = 0.2 * (pocket_voltage(89.999) - pocket_voltage(90.001)) / 0.002
    expected = slope, pocket_voltage(90), 0.9, (0.9 - pocket_voltage(90)) / slope
    assert (found.capability_mw, found.limit.kind, found.limit.element) == (0, "voltage", "bus.3")
    assert msgspec.structs.astuple(found.blocked) == pytest.approx(expected, rel=1e-5)


def test_an_outage_with_no_solution_ends_a_transfer_into_its_pocket(with_pocket):
    found = with_pocket(120, sink={"bus.2": 0.7, "bus.3": 0.3}).transfers["T"]
    assert (found.capability_mw, found.limit.kind, found.limit.element) == (0, "unsolved", "bus.3")
    assert found.blocked.factor == pytest.approx(0.3, rel=1e-4)


def test_a_violation_that_the_transfer_causes_ends_it_however_small_the_pockets_share(with_pocket):
    found = with_pocket(76, sink={"bus.2": 0.95, "bus.3": 0.05}).transfers["T"]
    assert (found.limit.element, pocket_voltage(76 + 0.05 * found.capability_mw)) == (
        "bus.3",
        pytest.approx(0.9),
    )


def test_a_collapse_counts_if_the_transfer_used_a_real_margin_and_not_if_the_pocket_was_on_the_brink(
    with_pocket,
):
    thin = {"sink": {"bus.2": 0.98, "bus.3": 0.02}, "limits": ["thermal"]}
    caused = with_pocket(98, **thin).transfers["T"]
    assert (caused.capability_mw, caused.limit.kind) == (pytest.approx(2 / 0.02, rel=1e-4), "collapse")
    brink = with_pocket(99.5, **thin).transfers["T"]
    assert brink.capability_mw == pytest.approx(110 / 0.98)
    assert named(brink) == [("collapse", "bus.3", "branch.1-3:1")]
    assert brink.set_aside[0].value == pytest.approx(0.5 / 0.02, rel=1e-4)


@pytest.fixture
def with_spur(tmp_path):
    """The same corridor, with bus 3 on one line from bus 2, and a unit at bus 4 on one line from bus 1."""
    buses = [(1, 3, 0, 0), (2, 2, 90, 0), (3, 1, 0, 0), (4, 2, 0, 0)]
    gens = [(1, 0, 999, -999, 1.0, 9999), (2, 0, 999, -999, 1.0, 0), (4, 10, 999, -999, 1.0, 500)]
    return small_grid(
        tmp_path, buses, gens, [(1, 2, 0.1, 200), (1, 2, 0.1, 200), (2, 3, 0.01, 0), (1, 4, 0.01, 0)]
    )


def test_an_outage_that_cuts_off_a_whole_end_is_named_apart(with_spur):
    found = margin(with_spur, ACROSS | {"source": "bus.4", "sink": "bus.3"}, powerflow=IN_MW)
    assert found.capability_mw == pytest.approx(110)
    assert {("islanded", None, "branch.2-3"), ("islanded", None, "branch.1-4")} <= set(named(found))


def test_the_part_of_an_end_that_an_outage_cuts_off_is_not_moved_onto_the_rest(with_spur):
    """Each half of the sink has a line of 60 MW. Were bus 3 to take it all, once bus 4 is lost, 60 MW would be the most."""
    transfer = {"source": "bus.2", "sink": {"bus.3": 1, "bus.4": 1}}
    changes = {"branch.2-3.rating": 60, "branch.1-4.rating": 60, "gen.4.p": 0}
    assert margin(with_spur, transfer | ALL, changes, powerflow=IN_MW).capability_mw == pytest.approx(120)
    listed = margin(with_spur, transfer | {"contingencies": ["branch.1-4"]}, changes, powerflow=IN_MW)
    assert listed.capability_mw == pytest.approx(60)


@pytest.mark.parametrize("contingencies", ["all", ["branch.1-2:1"]])
@pytest.mark.parametrize("emergency_pu", [0.0, 0.85])
def test_after_an_outage_the_emergency_voltage_limit_holds(tmp_path, contingencies, emergency_pu):
    lines = [(1, 2, 0.2, 0), (1, 2, 0.2, 0)]
    network = small_grid(tmp_path, [(1, 3, 0, 0), (2, 1, 50, 0)], [(1, 0, 999, -999, 1.0, 9999)], lines)
    network = with_columns(network, "buses", emergency_vm_min=np.full(2, emergency_pu))
    found = margin(network, ACROSS | {"contingencies": contingencies}, contingencies={"kinds": ["branch"]})

    def added_mw(vm, x):
        return 100 * vm * np.sqrt(1 - vm**2) / x - 50

    assert found.intact_mw == pytest.approx(added_mw(0.9, 0.1))
    assert found.capability_mw == pytest.approx(added_mw(emergency_pu or 0.9, 0.2))


def pypower_excesses(data, outage):
    """MVA over each rating, then pu under each voltage limit times 1000, in the reference's island."""
    data, (table, row) = deepcopy(data), outage or ("branch", [])
    data[table][row, 10 if table == "branch" else 7] = 0
    bus, branch = data["bus"], data["branch"]
    ends = (branch[branch[:, 10] > 0, :2].astype(int) - 1).T
    island = connected_components(sparse.csr_matrix((np.ones(ends.shape[1]), ends), (39, 39)), False)[1]
    dead = island != island[bus[:, 1] == 3]
    bus[dead, 1] = 4
    solved, success = runpf(data, ppoption(VERBOSE=0, OUT_ALL=0))
    assert success, outage
    mva = np.hypot(solved["branch"][:, [13, 15]], solved["branch"][:, [14, 16]]).max(axis=1)
    return np.concatenate([mva - branch[:, 5], 1000 * np.where(dead, -1, bus[:, 12] - solved["bus"][:, 7])])


@pytest.mark.parametrize(
    ("source", "sink", "rating", "binds"),
    [
        ({32: 0.6, 35: 0.4}, {8: 0.5, 12: 0.5}, 2500, "voltage"),
        ({37: 0.2, 30: 0.8}, {21: 0.5, 16: 0.5}, 1700, "thermal"),
    ],
)
def test_pypower_agrees_as_the_transfer_is_stepped_and_every_outage_is_solved(source, sink, rating, binds):
    data, names = case39(), case("case39").names
    data["branch"][:, 5], data["bus"][:, 12] = rating, 0.9
    data["branch"][names.branch.row("29-38"), 5] = 800  # overloaded, but not by these transfers
    # Without its reference unit, or with an island that has units and load, PYPOWER would need a choice made for it.
    skipped = {"branch.6-31", "gen.31", "gen.39", "branch.16-19", "branch.19-20"}
    outages = {f"branch.{key}": ("branch", row) for row, key in enumerate(names.branch.keys)}
    outages |= {f"gen.{key}": ("gen", row) for row, key in enumerate(names.gen.keys)}
    outages = {name: outage for name, outage in outages.items() if name not in skipped}
    network = with_columns(case("case39"), "buses", vm_min=data["bus"][:, 12])
    network = with_columns(network, "branches", rating_mva=data["branch"][:, 5], emergency_mva=np.zeros(46))
    ends = {
        end: {f"bus.{bus}": share for bus, share in shares.items()}
        for end, shares in (("source", source), ("sink", sink))
    }
    listed = [{"name": name, "trips": [name], "rate_per_year": 1, "repair_hours": 1} for name in outages]
    found = margin(network, ends | ALL, component=listed, powerflow={"q_limits": False})

    def excesses(mw):
        carrying = deepcopy(data)
        for sign, shares in (-1, source), (1, sink):
            carrying["bus"][np.array(list(shares)) - 1, 2] += sign * mw * np.array(list(shares.values()))
        return np.array([pypower_excesses(carrying, outage) for outage in (None, *outages.values())])

    levels = found.capability_mw * np.array([0, 0.5, 0.999, 1.001])
    steps = [
        (after > 0) & ((after - before) / (high - low) >= 0.03)
        for (low, before), (high, after) in pairwise((mw, excesses(mw)) for mw in levels)
    ]
    elements = [f"branch.{key}" for key in names.branch.keys] + [f"bus.{key}" for key in names.bus.keys]
    ended_by = {([None, *outages][outage], elements[row]) for outage, row in np.argwhere(steps[-1])}
    assert found.limit.kind == binds and 0 < found.capability_mw < found.intact_mw
    assert not np.any(steps[:-1]) and (found.limit.contingency, found.limit.element) in ended_by
    assert ("thermal", "branch.29-38", None) in named(found)


def least_by_tracing_all(point, transfer):
    plan = plan_transfer(point.flow, transfer)
    each = (capability_after(plan, outage) for outage in point.components)
    return min(plan.trace().mw, *(found.mw for found in each if not isinstance(found, SetAside)))


def test_screening_misses_nothing_in_hours_of_july():
    study = gridtop.load_study(public_data("rts-gmlc/study.toml"))
    capabilities = []
    july = list(open_feed(str(public_data("rts-gmlc/july.csv")), study, live=False).poll())
    for snapshot in july[26], july[52], july[143]:
        network = gridtop.operating_point(study, snapshot=snapshot).network
        for source, sink in ("area.3", "area.1"), ("area.1", "area.2"):
            point = transfer_point(
                network, {"source": source, "sink": sink} | ALL, powerflow={"balance": "auto"}
            )
            capabilities.append(total_transfer_capability(point, "T").binding.mw)
            assert capabilities[-1] == pytest.approx(
                least_by_tracing_all(point, point.settings.trm.transfer[0])
            )
    assert min(capabilities) == 0 and max(capabilities) > 500


def test_a_transfer_that_moves_nothing_has_no_limit(with_pocket):
    both = {"bus.1": 1, "bus.2": 1}
    found = with_pocket(50, 40, source=both, sink=both).transfers["T"]
    assert (found.capability_mw, found.limit.kind) == (np.inf, "none")


def test_of_very_many_uncertain_outages_those_that_matter_are_solved(monkeypatch):
    uncertain = [{"of": "branch.*.status", "distribution": "binary", "probability": 0.001}]
    transfer, changes = (
        {"source": "bus.30", "sink": "bus.4", "limits": ["thermal"]},
        {"branch.*.rating": 1100},
    )

    def most_lost_mw():
        point = transfer_point("case39", transfer, changes, uncertain, powerflow={"q_limits": False})
        return reliability_margin.reliability_margin(point, "T").slopes.max()

    every = most_lost_mw()
    monkeypatch.setattr(reliability_margin, "_MOST_UNSCREENED", 0)
    assert most_lost_mw() == pytest.approx(every) and every > 100


def test_suspects_that_are_left_untraced_are_owned_up_to(monkeypatch):
    for name in "MOST_CONFIRMED", "_FIRST_GUESSES", "_BATCH_SIZE":
        monkeypatch.setattr(first_contingency, name, 0)
    transfer = {"source": "bus.10", "sink": "bus.45", "limits": ["thermal"]} | ALL
    result = result_of("case118", transfer, {"branch.*.rating": 700}, powerflow={"q_limits": False})
    assert "were not confirmed, so it may be lower" in result.caveats[0]


@pytest.mark.parametrize(("version", "default"), [(1, None), (2, "all")])
def test_format_2_gives_each_transfer_every_contingency_unless_it_says_otherwise(version, default):
    document = {"format": version, "trm": {"transfer": [{}, {"contingencies": []}, "malformed", {}]}}
    fill_defaults(document)
    first, own, _, last = document["trm"]["transfer"]
    assert [each.get("contingencies") for each in (first, own, last)] == [default, [], default]


def test_a_result_is_read_back_as_it_was_written(with_pocket):
    for found in with_pocket(120).transfers["T"], with_pocket(120, sink="bus.3").transfers["T"]:
        assert msgspec.json.decode(msgspec.json.encode(found), type=TransferMargin) == found
