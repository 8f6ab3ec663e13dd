"""Labels: what people call an element, and that each one finds that element again."""

from dataclasses import replace

import numpy as np
import pytest
from gridtop import load_study
from gridtop.cases.readers.read_case import read_case
from gridtop.decode.display import printable
from gridtop.errors import UnknownElement
from gridtop.grid.model.changes import parse_change
from gridtop.grid.model.keys import elements_of, parse_key
from gridtop.grid.model.matching import ABSENT, key_in, matching_rows
from gridtop.grid.model.names import Names
from gridtop.metrics.components import default_outage
from gridtop.metrics.labels import Labels
from gridtop.metrics.outage_names import resolve_outage
from gridtop.metrics.settings import Settings
from hypothesis import given, settings
from hypothesis import strategies as st
from places import MATPOWER_CASES, public_data

CASE = read_case("case24_ieee_rts")  # with no names; 15-21 is a double circuit and 3-24 a transformer
JANUARY, NOVEMBER = "france/rte_20210111T1800Z.xiidm.gz", "france/rte_20211129T1800Z.xiidm.gz"


def named(buses=(), branches=(), gens=(), case=CASE):
    """The case with these names, by key."""
    tables = {
        table: replace(getattr(case, table), name=tuple(dict(given).get(key, "") for key in elements.keys))
        for table, elements, given in (
            ("buses", case.names.bus, buses),
            ("branches", case.names.branch, branches),
            ("gens", case.names.gen, gens),
        )
    }
    return replace(case, **tables, names=Names(*tables.values(), case.dclines))


def assert_every_label_finds_its_element(network):
    names, study = network.names, Settings()
    labels = Labels(names, study)
    for kind, quantity in (("load", "p"), ("branch", "status"), ("gen", "p"), ("dcline", "p")):
        elements = elements_of(kind, names)
        for row, (key, label) in enumerate(zip(elements.keys, elements.labels, strict=True)):
            assert label == printable(label).strip() != ""
            assert elements.find(label) == elements.find(key) == (row, 1)
            typed = parse_change(labels.key(f"{kind}.{key}.{quantity}") + "+=1").key
            assert parse_key(typed, names)[3:5] == (row, 1)
    for row in range(len(network.branches)):
        assert names.branch.find(names.branch.directed_label(row, -1)) == (row, -1)
    for kind in ("branch", "gen", "bus"):
        for row in range(len(elements_of(kind, names).keys)):
            outage = default_outage(kind, row, names)[0]
            label = labels.outage(outage)
            assert resolve_outage(label, study, network) == labels.key_for("outage", label) == outage


@pytest.mark.parametrize(
    "case",
    [
        JANUARY,
        NOVEMBER,
        "rts-gmlc/RTS_GMLC.m",
        "psse/240busWECC_2018_PSS_fixedshunt.raw",
        "case_ACTIVSg2000.m",
        "case118.m",
        "case1888rte.m",
    ],
)
def test_every_label_of_a_real_case_finds_its_element(case):
    assert_every_label_finds_its_element(
        read_case(public_data(case) if "/" in case else MATPOWER_CASES / case)
    )


_PARTS = [
    "A",
    "a",
    "B",
    " ",
    ".",
    "-",
    "+",
    "=",
    ":",
    "*",
    "/",
    "1",
    "2",
    "21",
    "gen.",
    "[b]",
    "\x1b",
    "\n",
    "é",
    "_0",
]
_AWKWARD = st.lists(st.sampled_from([*_PARTS, " 230kV", " (1)", "1-2", "15-21:1"]), max_size=4).map("".join)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    *(
        st.dictionaries(st.sampled_from(elements.keys), _AWKWARD, max_size=24)
        for elements in (CASE.names.bus, CASE.names.branch, CASE.names.gen)
    )
)
def test_every_label_finds_its_element_however_awkward_the_names(buses, branches, gens):
    assert_every_label_finds_its_element(named(buses, branches, gens))


def test_with_no_names_a_label_is_the_key():
    for elements in (CASE.names.bus, CASE.names.branch, CASE.names.gen):
        assert elements.labels == elements.keys
    assert Labels(CASE.names, Settings()).outage("gen.1:2+branch.1-2") == "gen.1:2+branch.1-2"


def test_a_branch_or_unit_with_no_name_goes_by_its_buses():
    buses = {
        "15": "Arthur",
        "21": "Attlee",
        "3": "Adler 1",
        "24": "Adler 2",
        "10": "Bus 10",
        "12": "Bus 12",
        "9": "Ali",
        "11": "Anna",
    }
    names = named(buses, gens={"15:6": "Big one"}).names
    assert [names.branch.label_of(key) for key in ("15-21:2", "3-24", "9-11", "10-12", "15-16", "1-2")] == [
        "Arthur-Attlee:2",
        "Adler 138/230kV",
        "Ali-Anna 138/230kV",
        "Bus 10-Bus 12 138/230kV",
        "Arthur-16",
        "1-2",
    ]
    assert [names.gen.label_of(key) for key in ("21", "15:1", "15:6")] == ["Attlee", "Arthur:1", "Big one"]
    assert names.branch.find("anna-ali") == names.branch.find("-9-11") == names.branch.find("11-9")
    with pytest.raises(UnknownElement, match="could be any of Arthur-Attlee:1, Arthur-Attlee:2"):
        names.branch.find("Arthur-Attlee")


def test_a_name_that_repeats_is_told_apart_and_one_that_is_anothers_key_is_not_used():
    buses = {"3": "TWIN", "24": "TWIN", "1": "SAME", "2": "SAME", "4": "5", "6": "X 1 10", "7": "X 11 0"}
    bus = named(buses).names.bus
    assert [bus.label_of(key) for key in buses] == [
        *("TWIN 138kV", "TWIN 230kV", "SAME (1)", "SAME (2)", "4", "X 1 10", "X 11 0")
    ]


def test_an_outage_shows_what_it_trips():
    study = load_study("rts24")
    labels = Labels(named({"14": "Arnold", "16": "Asser", "18": "Astor"}).names, study.settings)
    line = next(each.name for each in study.settings.component if each.trips == ("branch.14-16",))
    assert labels.outage_in_full(line) == f"{line} (Arnold-Asser)"
    assert labels.outage(f"gen.18+{line} (maintenance)") == f"gen.Astor+{line} (maintenance)"
    assert study.labels_for().outage_in_full(line) == line == "L14-16"
    assert labels.outage_in_full("branch.14-16") == "Arnold-Asser"


def test_a_french_bus_is_also_found_by_its_voltage_level_unless_that_is_split():
    bus = named({"1": "ARGIAP6_0", "2": "AVELIP6_0", "3": "AVELIP6_1#0"}).names.bus
    assert bus.row("argiap6") == 0
    with pytest.raises(UnknownElement, match="could be any of AVELIP6_0, AVELIP6_1#0"):
        bus.row("AVELIP6")


def test_a_key_follows_its_element_into_another_case_and_never_lands_on_a_neighbour():
    first = named(gens={"1:1": "G1", "1:2": "G2", "1:3": "G3"}).names
    second = named(gens={"1:1": "G2", "1:2": "G1", "1:3": "NEW"}).names
    assert [key_in(f"gen.1:{unit}.p", first, second) for unit in "1234"] == [
        *("gen.1:2.p", "gen.1:1.p", "gen.G3.p", "gen.1:4.p")
    ]


def test_the_french_cases_match_by_the_files_own_identifiers():
    january, november = (read_case(public_data(name)) for name in (JANUARY, NOVEMBER))
    rows = matching_rows(january.names.gen, november.names.gen)
    matched = np.flatnonzero(rows != ABSENT)
    assert {january.gens.name[row] for row in matched} == set(january.gens.name) & set(november.gens.name)
    assert all(january.gens.name[row] == november.gens.name[rows[row]] for row in matched)
    assert any(january.names.gen.keys[row] != november.names.gen.keys[rows[row]] for row in matched)
