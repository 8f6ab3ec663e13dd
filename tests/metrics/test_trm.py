"""Transfer capability, its contingencies, and the reliability margin."""

import numpy as np
import pytest
from gridtop import InputError, load_study, operating_point
from gridtop.feeds.open import open_feed
from gridtop.metrics import assess_olb, assess_powerflow, assess_trm
from gridtop.metrics.trm.distribution import capability_distribution
from gridtop.metrics.trm.metric import check_trm
from gridtop.metrics.trm.monte_carlo import verify_by_sampling
from gridtop.metrics.trm.reliability_margin import reliability_margin
from margin_studies import case, small_grid, transfer_point
from places import public_data
from pypower.api import ppoption, runpf
from pypower.case39 import case39
from scipy import optimize, stats

K = stats.norm.ppf(0.95)
UNLIMITED = {"q_limits": False}
IN_MW = {"rating_basis": "mw"}
ACROSS = {"source": "bus.1", "sink": "bus.2", "limits": ["thermal"]}


def margin(*arguments, **tables):
    return assess_trm(transfer_point(*arguments, **tables)).transfers["T"]


@pytest.fixture
def corridor(tmp_path):
    """Two lossless circuits of 100 MW feed 90 MW of load at buses 2 to 4: the capability is 200 MW less that."""
    buses = [(1, 3, 0, 0), (2, 2, 30, 0), (3, 1, 30, 0), (4, 1, 30, 0)]
    gens = [(1, 0, 999, -999, 1.0, 999), (2, 0, 999, -999, 1.0, 0)]
    return small_grid(
        tmp_path, buses, gens, [(1, 2, 0.1, 100), (1, 2, 0.1, 100), (2, 3, 0.01, 0), (2, 4, 0.01, 0)]
    )


def in_corridor(corridor, *uncertainty, learned=None, **transfer):
    point = transfer_point(corridor, ACROSS | transfer, None, uncertainty, learned, powerflow=IN_MW)
    return assess_trm(point)


def test_pypower_finds_the_limit_reached_at_an_area_transfers_capability():
    transfer = {
        "source": {"area.1": 3, "bus.22": 1},
        "sink": {"area.2": 1, "bus.16": 1},
        "limits": ["thermal"],
    }
    found = margin("case39", transfer, {"gen.*.pmax": 1200}, powerflow=UNLIMITED)
    data, options = case39(), ppoption(VERBOSE=0, OUT_ALL=0)
    bus, gen = data["bus"], data["gen"]
    room = (1200 - runpf(data, options)[0]["gen"][:, 1]) * (bus[gen[:, 0].astype(int) - 1, 6] == 1)
    gen[:, 1] += 0.75 * found.capability_mw * room / room.sum()
    sink = bus[:, 6] == 2
    bus[sink, 2:4] *= 1 + 0.5 * found.capability_mw / bus[sink, 2].sum()
    bus[[21, 15], 2] += np.array([-0.25, 0.5]) * found.capability_mw
    branch = runpf(data, options)[0]["branch"]
    loading = np.hypot(branch[:, [13, 15]], branch[:, [14, 16]]).max(axis=1) / branch[:, 5]
    assert loading.max() == pytest.approx(1)
    assert found.limit.element == f"branch.{case('case39').names.branch.keys[loading.argmax()]}"


def test_used_up_headroom_names_its_area():
    point = transfer_point("case39", {"source": "area.3", "sink": "area.2", "limits": []})
    found, gens = assess_trm(point).transfers["T"], point.network.gens
    inside = np.isin(gens.bus, point.network.area_buses("3"))
    assert (found.limit.kind, found.limit.element) == ("generation", "area.3")
    assert found.capability_mw == pytest.approx((gens.p_max_mw - gens.p_mw)[inside].sum())


def test_atc_is_what_the_two_margins_leave(corridor):
    result = in_corridor(corridor, cbm_mw=20)
    found = result.transfers["T"]
    assert (found.capability_mw, found.sigma_mw) == pytest.approx((110, 0.6 * np.sqrt(3)))
    assert found.atc_mw == pytest.approx(110 - K * found.sigma_mw - 20)
    assert found.parameters["load.3.p"].freed_mw == pytest.approx(K * 0.6 * (np.sqrt(3) - 1.5))
    assert "2 %" in result.assumed[0]
    assert in_corridor(corridor, cbm_mw=500).transfers["T"].atc_mw == 0


@pytest.mark.parametrize(
    ("transfer", "capability_mw"),
    [({}, 0), ({"cutoff": 0.6}, None), ({"source": "bus.2", "sink": "bus.1"}, 90 + 80)],
)
def test_an_overload_counts_only_if_the_transfer_pushes_toward_it(corridor, transfer, capability_mw):
    found = margin(corridor, ACROSS | transfer, {"branch.1-2:1.rating": 40}, powerflow=IN_MW)
    if capability_mw is None:
        assert found.limit.kind == "collapse" and found.passed_over == 2
    else:
        assert (found.capability_mw, found.limit.element) == (pytest.approx(capability_mw), "branch.1-2:1")


def test_a_contingency_binds_at_its_emergency_rating(corridor):
    corridor.branches.emergency_mva[:2] = 120
    found = margin(corridor, ACROSS | {"contingencies": ["branch.1-2:1", "branch.2-3"]}, powerflow=IN_MW)
    assert (found.capability_mw, found.intact_mw) == pytest.approx((30, 110))
    assert str(found.limit) == "1-2:2 thermal after branch.1-2:1"


def test_a_contingency_that_parts_the_ends_or_leaves_no_solution_is_a_capability_of_0(corridor):
    parted = margin(corridor, ACROSS | {"sink": "bus.3", "contingencies": ["branch.2-3"]})
    assert (parted.capability_mw, parted.limit.kind, parted.limit.contingency) == (
        0,
        "islanded",
        "branch.2-3",
    )
    fallen = margin(corridor, ACROSS | {"limits": [], "contingencies": ["branch.1-2:1"]}, {"load.2.p": 1200})
    assert (fallen.atc_mw, fallen.limit.kind, fallen.limit.contingency) == (0, "unsolved", "branch.1-2:1")


@pytest.mark.parametrize(
    ("source", "sink", "limits"),
    [
        ("bus.10", "bus.45", ["thermal"]),
        ("bus.89", "bus.43", ["voltage"]),
        ("bus.26", "bus.95", ["collapse"]),
        ("area.1", "bus.3", []),
    ],
)
def test_screening_finds_what_tracing_every_contingency_does(source, sink, limits):
    transfer, changes = (
        {"source": source, "sink": sink, "limits": limits},
        {"branch.*.rating": 700, "gen.*.pmax": 900},
    )
    kept = [
        {"name": label, "trips": [f"branch.{label}"], "rate_per_year": 1, "repair_hours": 1}
        for label in case("case118").names.branch.keys[10:]
    ]
    tables = {"component": kept, "powerflow": UNLIMITED, "uncertainty": [{"of": "system.load", "amount": 0}]}
    screened = margin("case118", transfer | {"contingencies": "all"}, changes, **tables)
    traced = margin(
        "case118", transfer | {"contingencies": [each["name"] for each in kept]}, changes, **tables
    )
    assert (screened.capability_mw, screened.limit) == (pytest.approx(traced.capability_mw), traced.limit)
    assert screened.capability_mw > 0 and screened.screened_out > 100
    assert screened.confirmed + screened.screened_out == len(kept)


@pytest.mark.parametrize(
    ("uncertainty", "trm_mw"),
    [
        ({"of": "system.load", "percent": 10}, K * 9),
        ({"of": "area.1.load", "distribution": "uniform", "amount": 10}, 9),
        ({"of": "load.3.p", "distribution": "binary", "amount": 25, "probability": 0.06}, 25),
        ({"of": "load.3.p", "distribution": "binary", "amount": 25, "probability": 0.04}, 0),
        ({"of": "branch.1-2:1.status", "distribution": "binary", "probability": 0.1}, 100),
        # A higher rating frees nothing, as the twin binds; a lower one costs twice itself.
        ({"of": "branch.1-2:1.rating", "amount": 5}, K * 10),
    ],
)
def test_one_parameter_alone_sets_the_margin_by_its_own_law(corridor, uncertainty, trm_mw):
    found = in_corridor(corridor, uncertainty).transfers["T"]
    assert (found.method, found.resolved) == ("mixture", (uncertainty["of"],))
    assert found.trm_mw == pytest.approx(trm_mw, rel=2e-3, abs=1e-3)


def test_binary_parameters_mix_with_the_normal_rest(corridor):
    jumps = {"load.2.p": 8, "load.3.p": 6, "load.4.p": 5, "load.1.p": 9, "gen.2.p": -3, "shunt.3.q": 1}
    listed = [
        {"of": key, "distribution": "binary", "amount": mw, "probability": 0.2} for key, mw in jumps.items()
    ]
    found = in_corridor(corridor, *listed, {"of": "system.load", "amount": 2}).transfers["T"]

    def under(mw):
        moves = np.array(np.meshgrid(*[[0, 1]] * 4)).reshape(4, -1).T
        return (np.where(moves, 0.2, 0.8).prod(axis=1) * stats.norm.cdf(mw, moves @ [8, 6, 5, 3], 2)).sum()

    assert found.trm_mw == pytest.approx(optimize.brentq(lambda mw: under(mw) - 0.95, 0, 50), rel=2e-3)


def test_history_gives_a_sigma_where_it_has_one_and_says_where_it_has_not(corridor):
    stated = {"of": "load.*.p", "distribution": "history", "amount": 1}
    young = in_corridor(corridor, stated, learned={"load.2.p": 1.2})
    assert young.transfers["T"].sigma_mw == pytest.approx(np.sqrt(1.44 + 2))
    assert "too little history for 3" in young.assumed[0]
    assert in_corridor(corridor, stated, learned={f"load.{bus}.p": 2.0 for bus in (1, 2, 3, 4)}).assumed == ()


def test_a_named_parameter_overrides_the_star(corridor):
    found = in_corridor(corridor, {"of": "load.3.p", "amount": 0}, {"of": "load.*.p", "amount": 3}).transfers[
        "T"
    ]
    assert found.sigma_mw == pytest.approx(3 * np.sqrt(2))


def test_the_margin_agrees_with_ac_samples_of_every_kind_of_parameter():
    uncertainty = [
        {"of": "load.*.p", "percent": 3},
        {"of": "gen.*.p", "percent": 2, "distribution": "uniform"},
        {"of": "gen.*.v", "amount": 0.003},
        {"of": "branch.*.x", "percent": 5, "distribution": "uniform"},
        {"of": "branch.*.rating", "percent": 1},
        {"of": "area.1.load", "percent": 1},
        {"of": "branch.4-14.status", "distribution": "binary", "probability": 0.08},
    ]
    point = transfer_point(
        "case39",
        {"source": "bus.10", "sink": "bus.4"},
        {"branch.*.rating": 1000, "branch.10-32.rating": 3000},
        uncertainty,
    )
    heard = []
    checked = verify_by_sampling(reliability_margin(point, "T"), lambda *step: heard.append(step), 800)
    for found in map(checked.quantiles.get, ("0.9", "0.95")):
        assert found.trm_mw == pytest.approx(found.monte_carlo_mw, abs=3 * found.sampling_error_mw)
    assert heard[-1][1:] == (800, 800)


def test_the_distribution_leaves_the_stated_probability_under_the_margin():
    point = operating_point(load_study("ieee118"))
    found = assess_trm(point).transfers["6 to 45"]
    assert np.interp(found.atc_mw, *capability_distribution(point, "6 to 45")) == pytest.approx(
        0.05, abs=1e-4
    )


@pytest.mark.parametrize(
    ("transfer", "uncertainty", "message"),
    [
        ({"source": "6"}, [], "trm.transfer 'T': source: '6' should be bus.NUMBER or area.NAME"),
        ({"sink": "area.West"}, [], "sink: there is no area 'West'"),
        ({"sink": "bus.1"}, [], "the same bus"),
        ({"sink": {"bus.2": 1, "bus.3": -1}}, [], "shares must be 0 or more"),
        ({"contingencies": ["branch.1-9"]}, [], "contingencies: there is no branch '1-9'"),
        ({}, [{"of": "load.*.p"}], "give its size"),
        ({}, [{"of": "load.2.p", "percent": 1, "amount": 1}], "not both"),
        ({}, [{"of": "load.2.p", "amount": -1}], "only a binary one may be below 0"),
        ({}, [{"of": "gen.2.status", "percent": 1}], "a status takes"),
        ({}, [{"of": "gen.2.status", "distribution": "binary"}], "go together"),
        ({}, [{"of": "param.X", "amount": 1}], "no parameter 'X'"),
        ({}, [{"of": "load.2.p", "amount": 1}] * 2, "has an uncertainty already"),
    ],
)
def test_a_bad_table_is_refused_by_its_key(corridor, transfer, uncertainty, message):
    with pytest.raises(InputError, match=message):
        check_trm(transfer_point(corridor, ACROSS | transfer, None, uncertainty).settings, corridor)


def transfer_between_areas(point, source, sink, mw):
    """The changes that raise the source's units by their headroom, and the sink's loads in proportion."""
    network, solved = point.network, assess_powerflow(point)
    area = np.array(network.buses.area)
    headroom = {
        label: max(gen.p_max - gen.p, 0)
        for (label, gen), bus in zip(solved.gens.items(), network.gens.bus, strict=True)
        if gen.status and area[bus] == source
    }
    total = sum(headroom.values())
    changes = [f"gen.{label}.p+={mw * room / total}" for label, room in headroom.items()]
    return [*changes, f"area.{sink}.load+={mw}"]


def test_hours_of_july_give_both_margins():
    study = load_study(public_data("rts-gmlc/study.toml"))
    for snapshot in list(open_feed(str(public_data("rts-gmlc/july.csv")), study, live=False).poll())[::17]:
        point = operating_point(study, snapshot=snapshot)
        trm, olb = assess_trm(point), assess_olb(point)
        for name, source, sink in [("Area 3 to 1", "3", "1"), ("Area 1 to 2", "1", "2")]:
            found = trm.transfers[name]
            changes = transfer_between_areas(point, source, sink, found.capability_mw)
            moved = assess_powerflow(operating_point(study, changes, snapshot=snapshot))
            element = found.limit.element.partition(".")[2]
            if found.limit.kind == "thermal":
                excess = moved.branches[element].loading - 1
            else:
                excess = 0.95 - moved.buses[element].vm
            # A power flow with the transfer added is on the named limit, or past it if nothing can be added.
            assert abs(excess) < 1e-6 if found.capability_mw else excess > 0
        assert 0 < olb.lmap_mw <= olb.cmap_mw < olb.margin_mw and not olb.caveats + trm.caveats
