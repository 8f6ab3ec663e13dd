"""Names, keys and changes, as docs/studies.md gives them."""

import gc
import weakref

import pytest
from case_files import raw_case
from gridtop.cases.readers.psse.raw import network_from_raw
from gridtop.cases.readers.read_case import read_case
from gridtop.errors import InputError, UnknownElement
from gridtop.grid.model.changes import Change, apply_changes, parse_change
from gridtop.grid.model.key_families import FAMILIES
from gridtop.grid.model.keys import EVERY, Key, expand, parse_key, read_key
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve


def small_grid():
    """110 MW of load in area 1 and 40 in area 2, two units at bus 2, two lines 1-3 and a DC line."""
    return network_from_raw(
        raw_case(
            34,
            bus=["4, 'St. Paul', 230, 1, 2", "5, 'TWIN', 230, 1, 2", "6, 'TWIN', 230, 1, 3"],
            load=["4, '1', 1, 1, 1, 40, 10"],
            generator=["2, 'G', 10, 0, 50, -50, 1.01"],
            branch=["3, 1, 'B', 0, 0.2, 0, 'Long Line'", "3, 4, 'A', 0, 0.1"],
            dc=["'DC', 1, 0, 20, 200", "1", "4"],
        )
    )


GRID = small_grid()


def changed(*changes, network=GRID):
    return apply_changes(network, map(parse_change, changes))


def value(network, key):
    return read_key(network, parse_key(key, network.names))


def test_keys_have_the_files_orientation_and_an_id_only_where_one_is_needed():
    assert GRID.names.branch.keys == ("1-2", "1-3:1", "2-3", "3-1:B", "3-4")
    assert GRID.names.gen.keys == ("1", "2:1", "2:G")


def test_elements_without_ids_are_counted_in_file_order():
    names = read_case("case24_ieee_rts").names
    assert names.gen.keys[:5] == ("1:1", "1:2", "1:3", "1:4", "2:1")
    assert [key for key in names.branch.keys if key.startswith("15-21")] == ["15-21:1", "15-21:2"]


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("branch.2-1.x", "branch.1-2.x"),
        ("branch.1-2:1.x", "branch.1-2.x"),
        ("branch.3-4:a.x", "branch.3-4.x"),
        (" BRANCH.1 - 3:b.Status ", "branch.3-1:B.status"),
        ("branch.long line.rating", "branch.3-1:B.rating"),
        ("gen.1:1.p", "gen.1.p"),
        ("gen.2:g.pmax", "gen.2:G.pmax"),
        ("load.st. paul.q", "load.4.q"),
        ("load.Ko\u0308ln.p", "load.2.p"),
        ("param.Wind.North", "param.Wind.North"),
    ],
)
def test_input_takes_any_spelling_and_output_has_one(text, spelled):
    assert str(parse_key(text, GRID.names)) == spelled


def test_the_other_orientation_gives_a_flow_its_sign():
    assert (GRID.names.branch.find("1-3:B"), GRID.names.branch.find("3-1:B")) == ((3, -1), (3, 1))
    assert value(changed("dcline.4-1.p=15"), "dcline.1-4.p") == -15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("branch.1-3.x", "could be any of 1-3:1, 3-1:B"),
        ("gen.2.p", "could be any of 2:1, 2:G"),
        ("load.twin.p", r"could be any of TWIN \(5\), TWIN \(6\)"),
        ("load.St Pual.p", "did you mean 'St. Paul'"),
        ("branch.3-4:1.x", "there is no branch '3-4:1'"),  # its only circuit is A: 1 may have gone
        ("gen.3.p", "there is no generator '3'"),
        ("area.9.load", "there is no area '9'"),
    ],
)
def test_a_name_that_is_missing_or_shared_is_explained(text, message):
    with pytest.raises(UnknownElement, match=message):
        parse_key(text, GRID.names)


def test_every_key_reads_back_what_was_set():
    patterns = (
        Key(kind, "" if kind == "system" else EVERY, quantity) for kind, quantity in list(FAMILIES)[:-1]
    )
    keys = {str(key) for pattern in patterns for key in expand(pattern, GRID.names)}
    for key in keys - {"system.scale", "area.3.load"}:
        wanted = 0 if key.endswith("status") else 1.25
        assert value(changed(f"{key}={wanted}"), key) == pytest.approx(wanted), key


def test_scale_moves_loads_and_units_and_a_total_moves_only_loads():
    scaled, total = changed("system.scale=2"), changed("system.load=300")
    for network in (scaled, total):
        assert network.buses.load_mw.tolist() == [0, 40, 180, 80, 0, 0]
        assert network.buses.load_mvar.tolist() == [0, 10, 60, 20, 0, 0]
    assert (value(scaled, "gen.2:1.p"), value(total, "gen.2:1.p")) == (100, 50)


def test_keys_apply_in_the_order_of_the_table_however_they_are_given():
    network = changed("load.3.p+=1", "gen.2:1.p=5", "area.2.load=10", "system.load=300", "system.scale=3")
    assert network.buses.load_mw == pytest.approx([0, 40, 181, 10, 0, 0])
    assert network.buses.load_mvar == pytest.approx([0, 10, 60, 2.5, 0, 0])
    assert network.gens.p_mw.tolist() == [0, 5, 30]


def test_a_layer_applies_to_the_result_of_the_one_before():
    assert value(changed("system.scale=2", network=changed("load.3.p=10")), "load.3.p") == 20


@pytest.mark.parametrize("changes", [("load.*.p*=2", "load.3.p+=1"), ("load.3.p+=1", "load.*.p*=2")])
def test_a_named_element_overrides_the_star(changes):
    assert changed(*changes).buses.load_mw.tolist() == [0, 40, 91, 80, 0, 0]


@pytest.mark.parametrize(
    ("changes", "load_mw"),
    [
        (["load.3.p = -5"], -5),
        (["load.3.p-=5"], 85),
        (["load.3.p=1", "load.3.p*=3"], 3),
        (["system.scale=3", "system.scale=2"], 180),
        (["system.scale=2", "system.scale+=1"], 270),
    ],
)
def test_a_later_change_to_a_key_follows_on_from_an_earlier_one(changes, load_mw):
    assert value(changed(*changes), "load.3.p") == load_mw


def test_a_rating_sets_the_emergency_rating_too_and_the_case_is_left_as_it_was():
    assert changed("branch.1-2.rating=90").branches.emergency_mva[:2].tolist() == [90, 180]
    assert GRID.branches.rating_mva[0] == 150


@pytest.mark.parametrize("unit", ["2:1", "2:G"])
def test_the_set_point_of_any_running_unit_moves_its_bus(unit):
    assert abs(solve(changed(f"gen.{unit}.v=1.03"), PowerFlowSettings()).voltage[1]) == pytest.approx(1.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load.3.p", "is not a change"),
        ("load.3.p=", "'' is not a number"),
        ("param.x=nan", "'nan' is not a number"),
        ("load.3.mw=1", "is not a key"),
        ("system.3.load=1", "is not a key"),
        ("gen.1.status=2", "must be 0 or 1"),
        ("branch.1-2.x=0", "other than 0"),
        ("branch.1-2.rating-=200", "0 or more"),
        ("area.3.load=5", "no load there"),
    ],
)
def test_a_bad_change_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        changed(text)


def test_elements_that_a_snapshot_lacks_are_named_and_the_rest_applies():
    heard = []
    network = apply_changes(GRID, [Change("load.9.p", 1), Change("load.3.p", 2)], heard.append)
    assert (heard, value(network, "load.3.p")) == (["load.9.p: there is no bus '9'"], 2)


def test_a_network_that_a_feed_has_replaced_is_not_kept_alive():
    network = changed("load.3.p=1", network=small_grid())
    names = weakref.ref(network.names)
    del network
    gc.collect()
    assert names() is None
