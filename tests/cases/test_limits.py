"""Each limit holds as its file gives it: in its own terms, at its own end, before and after an outage."""

from dataclasses import replace

import gridtop
import msgspec
import numpy as np
import pytest
from case_files import raw_case, same_network
from gridtop.cases.readers.limits import is_placeholder
from gridtop.cases.readers.psse.raw import network_from_raw
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.model.changes import apply_changes, parse_change
from gridtop.metrics import assess_contingencies, assess_cts
from gridtop.metrics.listed_outages import flow_after
from gridtop.metrics.point import OperatingPoint
from gridtop.metrics.settings import Settings
from gridtop.metrics.trm.capability import total_transfer_capability
from gridtop.metrics.trm.uncertainty import parameters_of
from gridtop.monitor.history.codec import pack_network, unpack_network
from iidm_networks import add_three_windings, run_powsybl, small_grid, warned, xiidm_of

# (element, side, type): the permanent limit, and temporary ones by their seconds
LIMITS = {
    ("AB", "ONE", "CURRENT"): (500, {1200: 600, 60: 900}),
    ("AB", "TWO", "ACTIVE_POWER"): (330, {600: 500}),
    ("AC", "TWO", "APPARENT_POWER"): (300, {}),
    ("AC", "TWO", "CURRENT"): (440, {}),
    ("BD", "ONE", "ACTIVE_POWER"): (280, {900: 400}),
    ("CD", "ONE", "APPARENT_POWER"): (250, {900: 480}),
    ("CD", "TWO", "CURRENT"): (900, {900: 950}),
    ("T", "TWO", "CURRENT"): (450, {1200: 500}),
}


def limited_grid(limits=LIMITS, model=None):
    model = model or small_grid()
    rows = [
        (*place, str(seconds), float(value), seconds)
        for place, (permanent, temporary) in limits.items()
        for seconds, value in ({-1: permanent} | temporary).items()
    ]
    names = ("element_id", "side", "type", "name", "value", "acceptable_duration")
    model.create_loading_limits(**dict(zip(names, map(list, zip(*rows, strict=True)), strict=True)))
    return model


@pytest.fixture
def read(tmp_path):
    def read(model):
        (tmp_path / "case.xiidm").write_text(xiidm_of(model))
        return read_case(tmp_path / "case.xiidm")

    return read


def point_of(network, *changes, **tables):
    network = apply_changes(network, map(parse_change, changes))
    tables = {"powerflow": {"rating_basis": "case"}} | tables
    return OperatingPoint(network, msgspec.convert(tables, Settings))


def powsybl_loadings(model, emergency):
    flows, loadings = run_powsybl(model).get_branches().fillna(0), {}
    for (element, side, kind), (permanent, temporary) in LIMITS.items():
        p, q, i = (flows.loc[element, f"{part}{1 + (side == 'TWO')}"] for part in "pqi")
        flow = {"CURRENT": i, "ACTIVE_POWER": abs(p), "APPARENT_POWER": np.hypot(p, q)}[kind]
        limit = temporary[max(temporary)] if emergency and temporary else permanent
        loadings[element] = max(loadings.get(element, 0), flow / limit)
    return loadings


def by_name(network, values):
    return dict(zip(network.branches.name, values.tolist(), strict=True))


def test_the_intact_loading_is_that_of_powsybls_flows(read):
    network = read(limited_grid())
    flow = point_of(network).flow
    assert by_name(network, flow.loading) == pytest.approx(powsybl_loadings(small_grid(), False))
    assert by_name(network, flow.emergency_loading) == pytest.approx(powsybl_loadings(small_grid(), True))


@pytest.mark.parametrize("lost", ["AB", "AC", "BD", "CD"])
def test_so_is_the_loading_after_an_outage(read, lost):
    network, model = read(limited_grid()), small_grid()
    model.update_lines(id=lost, connected1=False, connected2=False)
    theirs, names = powsybl_loadings(model, True), network.names.branch
    event = assess_contingencies(point_of(network)).events[f"branch.{names.keys[names.row(lost)]}"]
    assert event.max_loading == pytest.approx(max(theirs.values()), abs=1e-5)
    assert {network.branches.name[names.row(key)]: each for key, each in event.new_overloads.items()} == (
        pytest.approx({name: loading for name, loading in theirs.items() if loading > 1}, abs=1e-5)
    )


@pytest.mark.parametrize("basis", range(3))
@pytest.mark.parametrize("end", range(2))
def test_the_outage_lanes_and_a_transfer_hold_each_kind_of_limit_at_each_end(end, basis):
    network = read_case("case30")
    weights = np.full((len(network.branches), 2, 3), 0.5)
    weights[:, end, basis] = 1.0
    branches = replace(network.branches, rating_weights=weights, emergency_weights=weights)
    network = replace(network, branches=branches)
    point = point_of(network)
    events = assess_contingencies(point).events
    for lost in point.components[:8]:
        expected = flow_after(point.flow, lost).emergency_loading.max()
        assert events[lost.name].max_loading == pytest.approx(expected, abs=1e-6)

    transfer = {"name": "T", "source": "bus.1", "sink": "bus.30", "limits": ["thermal"]}
    roomy = point_of(network, "branch.6-8.rating=99", trm={"transfer": [transfer]})
    capability_mw = total_transfer_capability(roomy, "T").binding.mw
    at_the_limit = point_of(roomy.network, f"load.30.p+={capability_mw}")
    assert at_the_limit.flow.loading.max() == pytest.approx(1, abs=1e-5)


def test_the_weights_come_back_from_a_history(read):
    network = read(limited_grid())
    same_network(unpack_network(pack_network(network).data), network)


def test_a_new_rating_keeps_the_terms_of_the_old_and_holds_after_an_outage_too(read):
    network = read(limited_grid())
    before, after = point_of(network).flow, point_of(network, "branch.*.rating*=2").flow
    assert after.loading == pytest.approx(before.loading / 2)
    assert after.emergency_loading == pytest.approx(after.loading)


def test_the_emergency_rating_is_set_alone_and_reads_as_the_rating_where_there_is_none():
    network = network_from_raw(raw_case(branch=["1, 2, '2', 0, 0.1, 0, 100", "1, 2, '3', 0, 0.1, 0, 100"]))
    branches = point_of(network, "branch.1-2:2.emergency_rating*=1.25").network.branches
    assert (branches.rating_mva[-2:].tolist(), branches.emergency_mva[-2:].tolist()) == ([100, 100], [125, 0])
    both = point_of(network, "branch.1-2:2.emergency_rating=90", "branch.1-2:2.rating=80").network.branches
    assert (both.rating_mva[-2], both.emergency_mva[-2]) == (80, 90)


def test_a_section_of_mw_takes_a_limit_on_current_at_the_voltage_that_it_has(read):
    network = read(
        limited_grid({("AB", "ONE", "CURRENT"): (500, {}), ("AC", "ONE", "ACTIVE_POWER"): (300, {})})
    )
    point = point_of(network, cts={"order": 1, "section": [{"name": "S", "branches": ["AB", "AC"]}]})
    assert assess_cts(point).sections["S"].limit_mw == pytest.approx(np.sqrt(3) * 404 * 0.5 + 300)


@pytest.mark.parametrize(
    ("temporary", "emergency_mva"),
    [
        ({1200: 120, 600: 150, 60: 1.79e308}, 120),
        ({2**31 - 1: 105, 1200: 120}, 120),
        ({2**31 - 1: 105, 60: 3.4e38}, 105),
        ({1200: 80, 600: 150}, 150),
        ({1200: 80}, 0),
        ({1200: 99999}, 0),
    ],
)
def test_the_emergency_limit_is_the_longest_temporary_one_above_the_permanent(read, temporary, emergency_mva):
    branches = read(limited_grid({("AB", "ONE", "APPARENT_POWER"): (100, temporary)})).branches
    assert (branches.rating_mva[0], branches.emergency_mva[0]) == (100, emergency_mva)


@pytest.mark.parametrize(
    ("other_end", "emergency", "words"), [(500, 700, "hold at both"), (450, 450, "no temporary one")]
)
def test_an_end_with_no_temporary_limit_has_the_others_only_if_it_has_the_same_permanent_one(
    read, other_end, emergency, words
):
    limits = {("AB", "ONE", "CURRENT"): (500, {1200: 700}), ("AB", "TWO", "CURRENT"): (other_end, {})}
    network = read(limited_grid(limits))
    assert network.branches.emergency_rating()[0] == pytest.approx(np.sqrt(3) * 0.4 * emergency)
    assert warned(network, words) == "AB"


def test_a_winding_is_rated_at_its_own_bus(read):
    model = small_grid()
    add_three_windings(model)
    network = read(limited_grid({("T3", "THREE", "CURRENT"): (400, {})}, model))
    amperes = run_powsybl(model).get_3_windings_transformers().i3["T3"]
    assert by_name(network, point_of(network).flow.loading)["T3 3"] == pytest.approx(amperes / 400)


@pytest.mark.parametrize(("flags", "current"), [("0, 0", ()), ("0, 1", ("1-2",)), ("1, 0", ("3-4",))])
def test_raw_says_apart_whether_lines_and_transformers_are_rated_in_current(flags, current):
    text = raw_case(
        bus=["4, 'LOW', 115, 1"],
        load=["4, '1', 1, 1, 1, 40, 20"],
        branch=["1, 2, '9', 0, 0.1, 0, 100"],
        transformer=["3, 4, 0, '1', 1, 1, 1, 0, 0, 2, 'T', 1", "0, 0.1, 100", "1, 0, 0, 100", "1, 0"],
    )
    network = network_from_raw(f"0, 100, 33, {flags}, 60\n" + text.partition("\n")[2])
    flow = point_of(network).flow
    for name in ("1-2:9", "3-4"):
        row = network.names.branch.row(name)
        duty = np.abs(flow.branch_mva[row]) / (flow.end_vm[row] if name[:3] in current else 1)
        assert flow.loading[row] == pytest.approx(duty.max() / 100)


def test_a_placeholder_is_told_from_a_large_rating():
    placeholders = np.array([9900, 9990, 9998.999, 9999, 9999.99, 99990, 99999, 1e5, 999999, 1e10, np.inf])
    real = np.array([0, 99, 990, 999, 8659, 9000, 9950, 1e4, 11998.8, 19052])
    assert is_placeholder(placeholders, placeholders).all()
    assert not is_placeholder(real, real).any()


def test_a_placeholder_is_no_rating_and_is_named():
    lines = [
        "1, 2, 'A', 0, 0.1, 0, 9999, 9999",
        "1, 3, 'A', 0, 0.1, 0, 100, 99999",
        "2, 3, 'A', 0, 0.1, 0, 9900, 70",
    ]
    network = network_from_raw(raw_case(branch=lines))
    assert network.branches.rating_mva[-3:].tolist() == [0, 100, 0]
    assert network.branches.emergency_rating()[-3:].tolist() == [0, 100, 70]
    assert warned(network, "and no limit") == "1-2, 2-3"
    assert warned(network, "the normal rating holds") == "1-3"


def test_a_placeholder_in_amperes_is_no_limit_and_leaves_the_other_end(read):
    network = read(limited_grid({("T", "ONE", "CURRENT"): (500, {}), ("T", "TWO", "CURRENT"): (9999, {})}))
    assert network.branches.rating_weights[-1].tolist() == [[0, 0, 1], [0, 0, 0]]
    assert warned(network, "placeholders") == "T"


@pytest.mark.parametrize(
    ("written", "normal", "emergency", "words"),
    [
        ("1.05, 0.95, 1.1, 0.9", (0.95, 1.05), (0.9, 1.1), None),
        ("1.05, 0.95", (0.95, 1.05), (0.95, 1.05), None),
        ("1.05, 0.95, 0, 0", (0.95, 1.05), (0.95, 1.05), None),
        ("1.2, 0.8, 1.1, 0.9", (0.8, 1.2), (0.8, 1.2), None),
        ("1.05, 0.95, 9999, -9999", (0.95, 1.05), (0.95, 1.05), "the normal ones hold"),
        ("9999, 0, 9999, 0", (0, 2), (0, 2), "and no limit"),
        ("0, 0, 0, 0", (0, 2), (0, 2), "and no limit"),
        ("0.95, 1.05", (0.95, 1.05), (0.95, 1.05), "swapped"),
    ],
)
def test_voltage_limits_are_kept_where_they_can_be_meant(written, normal, emergency, words):
    bus, line = f"4, 'FAR', 230, 1, 1, 1, 1, 1, 0, {written}", "3, 4, '1', 0, 0.1"
    network = network_from_raw(raw_case(bus=[bus], branch=[line]))
    for after_outage, expected in enumerate((normal, emergency)):
        assert tuple(limit[3] for limit in network.buses.monitored_range(after_outage)) == expected
    assert warned(network, words) == "4" if words else network.warnings == ()


def test_a_study_that_holds_every_rating_to_mva_still_does_and_says_so(tmp_path, read):
    network = read(limited_grid())
    (tmp_path / "study.toml").write_text("format = 1\ncase = 'case.xiidm'\n")
    study = gridtop.load_study(tmp_path / "study.toml")
    assert "keeps their own terms" in warned(gridtop.assess(study, only="powerflow"), "on current or MW (5)")
    flow = gridtop.operating_point(study).flow
    assert flow.loading == pytest.approx(np.abs(flow.branch_mva).max(axis=1) / network.branches.rating_mva)


def test_an_uncertain_emergency_rating_moves_from_the_rating_in_force():
    network = network_from_raw(raw_case(branch=["1, 2, '2', 0, 0.1, 0, 100"]))
    uncertainty = [{"of": "branch.1-2:2.emergency_rating", "percent": 10}]
    parameters = parameters_of(network, point_of(network, trm={"uncertainty": uncertainty}).settings, {}, [])
    branches = parameters.moved(network, parameters.size).branches
    assert (branches.rating_mva[-1], branches.emergency_mva[-1]) == pytest.approx((100, 110))


def test_a_warning_names_a_bus_that_has_no_number_in_its_file(read):
    model = small_grid()
    model.update_voltage_levels(id="VB", low_voltage_limit=0.0, high_voltage_limit=9999.0)
    assert warned(read(model), "placeholders") == "B"
