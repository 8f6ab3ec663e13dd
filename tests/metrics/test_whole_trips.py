"""Multi-section lines, three-winding transformers and tie lines trip whole."""

import gridtop
import numpy as np
import pytest
from case_files import raw_case, same_network
from gridtop.cases.readers.psse.raw import network_from_raw
from gridtop.metrics import assess_contingencies
from gridtop.metrics.listed_outages import flow_after, listed_outages
from gridtop.metrics.outage_names import changes_for
from gridtop.monitor.history.codec import pack_network, unpack_network
from iidm_networks import add_three_windings, at, run_powsybl, small_grid, warned, xiidm_of

LINE, TRANSFORMER = "branch.1-11", "branch.3-1000003"
SECTIONS = ["1-11", "11-12", "12-3"]


def raw(revision=33, line="1, 3, '&1', 1, 11, 12", status=1, load=(), radial=False):
    """The ring, a line of three sections beside 1-3, and a transformer from 3 to 4 with an idle tertiary at 5."""
    ratings = "'', " + "0, " * 12 if revision >= 34 else "0, 0, 0, "
    sections = [
        f"{ends.replace('-', ', ')}, '1', 0, 0.05, 0.1, {ratings}0, 0, 0, 0, {status}" for ends in SECTIONS
    ]
    return raw_case(
        revision,
        bus=[f"{n}, 'D{n}', 230, {1 if status else 4}" for n in (11, 12)] + ["4, 'MID', 115", "5, 'LOW', 14"],
        load=["4, '1', 1, 1, 1, 20, 5", *load],
        branch=sections + ([] if radial else ["2, 4, '1', 0, 0.2"]),
        transformer=[
            "3, 4, 5, '1', 1, 1, 1, 0, 0, 2, 'BANK', 1",
            "0, 0.1, 100, 0, 0.2, 100, 0, 0.2, 100",
            "1",
            "1",
            "1",
        ],
        multi_section=[line],
    )


@pytest.fixture
def point_of(tmp_path):
    def point_of(text, changes=None, study="", name="case.raw"):
        (tmp_path / name).write_text(text)
        (tmp_path / "study.toml").write_text(f"format = 2\ncase = '{name}'\n{study}")
        return gridtop.operating_point(gridtop.load_study(tmp_path / "study.toml"), changes)

    return point_of


def out_of_service(network):
    return [key for key, on in zip(network.names.branch.keys, network.branches.on, strict=True) if not on]


def test_each_is_one_event_that_leaves_what_the_case_without_it_has(point_of):
    events = assess_contingencies(point_of(raw())).events
    assert [name for name in events if name.startswith("branch")][3:] == [LINE, "branch.2-4", TRANSFORMER]
    without = {LINE: raw(status=0), TRANSFORMER: raw().replace("'BANK', 1", "'BANK', 0")}
    for name, text in without.items():
        flow = point_of(text).flow
        assert (events[name].status, events[name].lost_load_mw) == ("ok", 0)
        assert events[name].vm_min == pytest.approx(np.abs(flow.voltage[flow.energised]).min(), abs=1e-4)


def test_load_that_goes_with_them_is_still_lost(point_of):
    events = assess_contingencies(point_of(raw(load=["11, '1', 1, 1, 1, 7, 0"], radial=True))).events
    assert (events[LINE].status, events[LINE].lost_load_mw) == ("islanded", pytest.approx(7))
    assert (events[TRANSFORMER].status, events[TRANSFORMER].lost_load_mw) == ("islanded", pytest.approx(20))


def test_a_dummy_bus_has_voltage_limits_only_if_it_serves_something():
    buses = network_from_raw(raw(load=["11, '1', 1, 1, 1, 7, 0"])).buses
    assert buses.vm_max[np.isin(buses.number, (11, 12))].tolist() == [1.1, 2.0]


@pytest.mark.parametrize(
    ("changes", "opened"),
    [
        (["branch.11-12.status=0"], SECTIONS),
        (["branch.1-3:&1.status=0"], SECTIONS),
        (["branch.1-11.status=0", "branch.12-3.status=1"], SECTIONS),
        (["branch.BANK.status=0"], ["3-1000003", "4-1000003", "5-1000003"]),
        (["branch.4-1000003.status=0"], ["4-1000003"]),
    ],
)
def test_sections_switch_together_and_a_winding_has_its_own_breaker(point_of, changes, opened):
    assert out_of_service(point_of(raw(), changes).network) == opened


def test_closing_them_brings_their_inner_buses_back(point_of):
    text = raw(status=0).replace("'BANK', 1", "'BANK', 0")
    closed = point_of(text, ["branch.12-3.status=1", "branch.3-4-5:1.status=1"]).flow
    assert closed.voltage == pytest.approx(point_of(raw()).flow.voltage, abs=1e-6)


@pytest.mark.parametrize(
    ("event", "label", "others"),
    [
        (LINE, "NORTH, A/1-SOUTH:&1", ["branch.12-11", "branch.1-3:&1"]),
        (TRANSFORMER, "BANK", ["branch.5-1000003"]),
    ],
)
def test_the_outage_has_one_label_and_is_found_by_any_part(point_of, event, label, others):
    point = point_of(raw())
    assert point.labels.outage(event) == label
    (outage,) = listed_outages(point, [label, *others])
    assert (outage.name, len(outage.branches)) == (event, 3)
    tripped = point_of(raw(), changes_for(event, point.settings, point.network))
    assert len(out_of_service(tripped.network)) == 3


def test_a_component_for_a_section_or_a_whole_transformer_takes_the_place_of_the_default(point_of):
    study = "".join(
        f"[[component]]\nname = '{name}'\ntrips = ['branch.{trip}']\nrate_per_year = 1\nrepair_hours = 5\n"
        for name, trip in (("L", "11-12"), ("T", "BANK"))
    )
    components = {each.name: each for each in point_of(raw(), study=study).components}
    assert [len(components[name].branches) for name in "LT"] == [3, 3]
    assert not {LINE, TRANSFORMER} & components.keys()


@pytest.mark.parametrize(("revision", "line"), [(30, "1, -3, '&1', 11, 12"), (35, "1, 3, '&1', 2, 11, 12")])
def test_every_revision_gives_its_dummy_buses_and_a_history_keeps_them(revision, line):
    network = network_from_raw(raw(revision, line))
    stored = unpack_network(pack_network(network).data)
    same_network(stored, network)
    assert [group.id for group in stored.names.branch.groups] == ["1-3:&1", "3-4-5:1"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1, 3, '&1', 1, 11", "from bus 11 to 3"),
        ("1, 3, '&1', 1, 11, 99", "bus 99"),
        ("1, 3, '&1', 1, 2", "bus 2 should have just two"),
        ("1, 3, '&1', 1", "needs a dummy bus"),
    ],
)
def test_a_line_whose_sections_are_not_there_is_named(line, cause):
    network = network_from_raw(raw(line=line))
    assert [group.id for group in network.names.branch.groups] == ["3-4-5:1"]
    assert cause in warned(network, "cannot be read")


def test_iidms_transformers_and_tie_lines_trip_as_in_powsybl(point_of):
    def grid():
        model = small_grid()
        add_three_windings(model)
        model.update_loads(id="LF", p0=0, q0=0)
        for bus in "BC":
            half = {"p0": 0, "q0": 0, "r": 1, "x": 20, "g": 0, "b": 3e-4, "pairing_key": "X"}
            model.create_boundary_lines(id=f"X{bus}", **at(bus), **half)
        model.create_tie_lines(id="TIE", boundary_line1_id="XB", boundary_line2_id="XC")
        return model

    point = point_of(xiidm_of(grid()), name="case.xiidm")
    events = assess_contingencies(point).events
    assert sum(name.startswith("branch") for name in events) == 7
    for element in ("T3", "TIE"):
        model = grid()
        model.remove_elements([element] if element == "T3" else [element, "XB", "XC"])
        theirs = run_powsybl(model).get_bus_breaker_view_buses().v_mag
        (outage,) = listed_outages(point, [element])
        assert events[outage.name].status == "ok"
        at_d = np.abs(flow_after(point.flow, outage).voltage[point.network.names.bus.row("D")])
        assert at_d == pytest.approx(theirs["D"] / 400, abs=1e-6)
