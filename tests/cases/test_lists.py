"""PSS/E `.con`, `.mon` and `.sub` files: what each statement means, and how each fault is named."""

from random import Random

import numpy as np
import pytest
from case_files import mangled
from gridtop import load_study
from gridtop.errors import InputError
from list_files import CON, MON, SECTIONS, SUB, WINDINGS, study_with

SOUND = "CONTINGENCY SOUND\nOPEN LINE FROM BUS 1 TO BUS 3\nEND\n"


@pytest.fixture
def load(tmp_path):
    return lambda keys="", **lists: load_study(study_with(tmp_path, keys, **lists))


def outages(study):
    """The keys of what each contingency takes out."""
    names = study.network.names
    return {
        outage.name: {names.branch.keys[row] for row in outage.branches}
        | {f"gen.{names.gen.keys[row]}" for row in outage.gens}
        | {f"bus.{names.bus.keys[row]}" for row in outage.buses}
        for outage in study.network.outage_list.outages
    }


def problems(study):
    return [text for text in (*study.warnings, *study.network.warnings) if text.startswith("a.")]


def monitored_branches(study):
    return {
        key
        for key, on in zip(study.network.names.branch.keys, study.network.branches.monitored, strict=True)
        if on
    }


def monitored_buses(study):
    return study.network.buses.number[study.network.buses.monitored].tolist()


@pytest.mark.parametrize(
    ("action", "lost"),
    [
        ("OPEN BRANCH FROM BUS 1 TO BUS 2 CIRCUIT 1", {"1-2:1"}),
        ("open line from bus 2 to bus 1", {"1-2:1"}),
        ("TRIP LINE FROM BUS 1 TO BUS -2 CKT 'b ' / O'Hare's", {"1-2:B"}),
        ('\tDISCONNECT  BRANCH FROM 1 TO 2 CKT "B"/* why */', {"1-2:B"}),
        ("OPEN BRANCH FROM BUS 'NORTH, A/1  230.00' TO BUS ‘Köln’ CKT B ! why", {"1-2:B"}),
        ("OPEN BRANCH 'STEP DOWN'", {"3-4"}),
        ("OPEN BRANCH FROM BUS 5 TO BUS 2 TO BUS 4 CKT 1", WINDINGS),
        ("DISCONNECT THREEWINDING AT BUS 4 TO BUS 2 TO BUS 5", {"4-1000002"}),
        ("OPEN LINE FROM BUS 6 TO BUS 1 CKT &1", SECTIONS),
        ("OPEN LINE FROM BUS 7 TO BUS 6", SECTIONS),
        ("REMOVE UNIT 1 FROM BUS 2", {"gen.2:1"}),
        ("REMOVE MACHINE 'G2' FROM BUS 'KÖLN 230'", {"gen.2:G2"}),
        ("DISCONNECT BUS 'PLANT 2     13.800'", {"bus.5"}),
        ("TRIP BUS 6\nTRIP UNIT 1 FROM BUS 1\nOPEN LINE FROM BUS 1 TO BUS 3", {"bus.6", "gen.1", "1-3"}),
    ],
)
def test_each_action_takes_out_what_it_names(load, action, lost):
    study = load(list=f"CONTINGENCY 'A'\n{action}\nEND\nEND")
    assert (outages(study), problems(study)) == ({"A": lost}, [])


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("'O'HARE 1' / a comment", "O'HARE 1"),
        ("P1:230/115:T1", "P1:230/115:T1"),
        ("LOSS OF THE WEST END", "LOSS OF THE WEST END"),
        ("X 0.5 10 CATEGORY 'P1'", "X"),
        ("'\x1b[31m'", "?[31m"),
        ("", "a.con line 1"),
    ],
)
def test_a_contingency_keeps_its_name(load, heading, name):
    assert list(outages(load(list=SOUND.replace("SOUND", heading)))) == [name]


def test_a_repeated_name_loses_no_contingency(load):
    study = load(list=SOUND + SOUND.replace("BUS 1", "BUS 2").lower() + SOUND.replace("SOUND", "gen.1"))
    assert outages(study) == {"SOUND": {"1-3"}, "sound (2)": {"2-3"}, "(gen.1)": {"1-3"}}
    assert problems(study)[0].startswith("a.con: line 4: the name 'sound' is taken")


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ("OPEN LINE FROM BUS 1 TO BUS 99", "there is no bus '99'"),
        ("OPEN LINE FROM BUS 1 TO BUS 4", "there is no branch 1-4"),
        ("OPEN LINE FROM BUS 1 TO BUS 2 CKT 2", "branch 1-2 has no circuit '2', only 1, B"),
        ("OPEN LINE FROM BUS 2 TO BUS 4", "there is no branch 2-4"),
        ("OPEN LINE FROM BUS 1 TO BUS 2 TO BUS 3", "there is no three-winding transformer 1-2-3"),
        ("OPEN THREEWINDING AT BUS 1 TO BUS 3", "is not a three-winding transformer"),
        ("OPEN LINE FROM BUS 1 TO BUS 2 CKT 1 AT NOON", "is not understood from 'AT' on"),
        ("OPEN LINE FROM BUS 1 TO", "is cut short"),
        ("REMOVE UNIT 2 FROM BUS 1", "there is no unit '2' at bus 1"),
        ("DISCONNECT BUS 'PLANT 2'", "could be any of 4, 5"),
        ("CLOSE LINE FROM BUS 1 TO BUS 2", "cannot be applied"),
        ("REMOVE LOAD 1 FROM BUS 3", "cannot be applied"),
        ("REMOVE UNIT 1 FROM BUS 2 DISPATCH\nBUS 1 100\nEND", "cannot be applied"),
        ("OPNE LINE FROM BUS 1 TO BUS 2", "is not understood"),
    ],
)
def test_a_contingency_is_run_whole_or_not_at_all(load, action, cause):
    study = load(list=f"CONTINGENCY BAD\nOPEN LINE FROM BUS 2 TO BUS 3\n{action}\nEND\n{SOUND}END\n")
    (problem,) = problems(study)
    assert problem.startswith("a.con: line 3: ") and cause in problem and "'BAD' is left out" in problem
    assert list(outages(study)) == ["SOUND"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (
            SOUND + "CONTINGENCY CUT\nOPEN LINE FROM BUS 2 TO BUS 3",
            "line 4: contingency 'CUT' is left out: it has no END",
        ),
        (
            "CONTINGENCY CUT\nOPEN LINE FROM BUS 2 TO BUS 3\n" + SOUND,
            "line 1: contingency 'CUT' is left out: it has no END",
        ),
        ("CONTINGENCY EMPTY\nEND\n" + SOUND, "line 1: contingency 'EMPTY' is left out: it has no action"),
        (SOUND + "END\nSINGLE UNIT IN AREA 1", "line 5: the END at line 4 ends the file"),
        (
            "DEFAULT DISPATCH\nBUS 1 100\nEND\n" + SOUND,
            "line 1: the statement is not used: 'DEFAULT DISPATCH'",
        ),
        (SOUND + "SINGLE UNIT IN SUBSYSTEM X", "line 4: there is no subsystem 'X'"),
        (SOUND + "SINGLE UNIT IN AREA 2", "line 4: 'SINGLE UNIT IN AREA 2' gives no contingency"),
        (SOUND + "SKIP\n1 TO 3\nEND", "line 4: SKIP holds only for the statements below it"),
    ],
)
def test_a_fault_outside_the_actions_is_named_with_its_line(load, text, problem):
    study = load(list=text)
    assert [each.startswith(f"a.con: {problem}") for each in problems(study)] == [True]
    assert list(outages(study)) == ["SOUND"]


def test_a_file_that_is_wrong_throughout_names_its_lines_in_few_warnings(load):
    found = problems(load(list=SOUND + "WHAT\n" * 25))
    assert len(found) == 21 and found[-1] == "a.con: 5 more problems, at lines 24, 25, 26, 27, 28"


@pytest.mark.parametrize(
    ("rule", "lost"),
    [
        ("SINGLE BRANCH IN AREA 1", [{"1-2:1"}, {"1-3"}, {"2-3"}, {"1-2:B"}]),
        ("SKIP\n2 TO 1 CKT B\n3 2\nEND\nSINGLE LINE IN AREA 1", [{"1-2:1"}, {"1-3"}]),
        ("SINGLE BRANCH IN AREA 2", [WINDINGS]),
        ("SINGLE BRANCH IN KV 13.8 3WLOWVOLTAGE", [WINDINGS]),
        ("SINGLE BRANCH FROM BUS 6", [SECTIONS, {"3-6"}]),
        ("SINGLE TIE FROM AREA 1", [SECTIONS, {"3-6"}, {"3-4"}, WINDINGS]),
        ("SINGLE TIE FROM AREA 1 TO ZONE 7", [{"3-4"}, WINDINGS]),
        ("SINGLE MACHINE IN BUSES 2 7", [{"gen.2:1"}, {"gen.2:G2"}]),
        ("SINGLE BUS IN AREA 1", [{"bus.1"}, {"bus.2"}, {"bus.3"}]),
        ("DOUBLE UNIT IN AREA 1", [{"gen.1", "gen.2:1"}, {"gen.1", "gen.2:G2"}, {"gen.2:1", "gen.2:G2"}]),
        ("BUSDOUBLE TIE FROM AREA 1 TO ZONES 7 8", [SECTIONS | {"3-6"}, {"3-6", "3-4"}, {"3-4"} | WINDINGS]),
        (
            SOUND + "SINGLE BRANCH FROM BUS 3\nSINGLE BRANCH IN BUSES 2 3",
            [{"1-3"}, {"2-3"}, {"3-6"}, {"3-4"}],
        ),
    ],
)
def test_automatic_contingencies_cover_their_buses_once(load, rule, lost):
    study = load(list=rule)
    assert (list(outages(study).values()), problems(study)) == (lost, [])


@pytest.mark.parametrize(
    ("body", "buses"),
    [
        ("\nAREA 2\nEND", [4, 5, 6]),
        (" ZONE 8 BUS 1 END", [1, 6]),
        ("\nOWNER 9\nBUSES 1 2\nEND", [1, 2, 5, 6]),
        ("\nKV 115\nKVRANGE 0 20\nEND", [4, 5]),
        ("\nAREA 2\nSKIP BUS 5\nPARTICIPATE\nBUS 4 100\nEND\nEND", [4, 6]),
        ("\nJOIN 'G'\nZONE 7\nZONE 8\nKVRANGE 100 999\nEND\nBUS 'SOUTH'\nEND", [3, 4, 6]),
        ("\nJOIN AREA 2 OWNER 1 END\nJOIN\nAREAS 1 2\nKV 13.8\nEND\nEND", [4, 5]),
    ],
)
def test_a_subsystem_adds_up_its_lines_and_a_join_narrows(load, body, buses):
    study = load(subsystems=f"SYSTEM 'My own'{body}\nEND", monitor="MONITOR VOLTAGE LIMIT SUBSYSTEM 'MY OWN'")
    assert (monitored_buses(study), problems(study)) == (buses, [])


def test_an_area_that_is_not_there_does_not_widen_its_join(load):
    study = load(
        subsystems="SUBSYSTEM S\nBUS 1\nJOIN\nAREA 9\nKV 230\nEND\nSCALE ALL LOAD\nEND",
        monitor="MONITOR VOLTAGE LIMIT SUBSYSTEM S",
    )
    assert monitored_buses(study) == [1]
    assert set(problems(study)) == {
        "a.sub: line 4: no bus of the case is in area '9'",
        "a.sub: line 7: the statement is not used: 'SCALE ALL LOAD' is not understood",
    }


@pytest.mark.parametrize(
    ("text", "branches"),
    [
        ("MONITOR BRANCHES IN AREA 1", {"1-2:1", "1-2:B", "1-3", "2-3"}),
        ("MONITOR TIES FROM AREA 1 TO AREA 2 IN KV 115", {"3-4"} | WINDINGS),
        ("MONITOR BRANCH FROM BUS 2 TO BUS 1 CKT B\nLINE FROM BUS 3 TO BUS 1", {"1-2:B", "1-3"}),
        ("MONITOR BRANCHES\n1 2\n6, 1, '&1'\n2 4 5 1\nEND\nEND", {"1-2:1"} | SECTIONS | WINDINGS),
        ("SKIP\n1 2\n1 2 B\n1 3\n2 TO 4 TO 5\n1 7\nEND\nMONITOR ALL BRANCHES", {"2-3", "3-6", "3-4"}),
    ],
)
def test_only_the_branches_that_a_monitor_file_names_are_monitored(load, text, branches):
    study = load(monitor=text)
    assert (monitored_branches(study), monitored_buses(study), problems(study)) == (branches, [], [])


def test_the_tightest_voltage_limits_of_a_monitor_file_hold_after_an_outage(load):
    study = load(
        "voltage_drop = 0.08",
        monitor="""MONITOR VOLTAGE RANGE BUSES 1 2 0.92 1.06
        MONITOR VOLTAGE RANGE IN BUS 2 .95 1.08
        MONITOR VOLTAGE DEVIATION AREA 2 KV 115 0.03 0.06
        MONITOR VOLTAGE RANGE BUS 3 95 105""",
    )
    buses = study.network.buses
    low, high = buses.monitored_range(emergency=True)
    assert low[:4].tolist() == [0.92, 0.95, 0, 0.9] and high[:4].tolist() == [1.06, 1.06, np.inf, 1.1]
    assert (buses.most_drop_pu[[0, 3]].tolist(), buses.most_rise_pu[3]) == ([0.08, 0.03], 0.06)
    assert buses.vm_min[0] == 0.9
    assert problems(study)[0].startswith("a.mon: line 4: ") and "in pu" in problems(study)[0]


def test_a_star_point_is_given_no_voltage_limit(load):
    network = load(monitor="MONITOR ALL BRANCHES\nMONITOR VOLTAGE RANGE ALL BUSES 0.95 1.05").network
    star = network.names.bus.row("1000002")
    assert (network.buses.monitored_range(emergency=True)[0][star], network.buses.most_drop_pu[star]) == (
        0,
        np.inf,
    )
    assert not any("monitored" in warning for warning in network.warnings)


def test_an_interface_is_a_section_with_its_directions_or_none_if_a_member_is_missing(load):
    study = load(
        monitor="""MONITOR ALL BRANCHES
        MONITOR INTERFACE 'Into 2' RATING 90 MW
          MONITOR TIES FROM AREA 2 TO AREA 1
        END
        MONITOR INTERFACE PART
          1 3
          1 4
        END"""
    )
    (section,) = study.settings.cts.section
    assert (section.name, section.limit_mw) == ("Into 2", 90)
    assert set(section.branches) == {"6-7:1", "6-3:1", "4-3:1", "4-1000002:1", "5-1000002:1"}
    assert problems(study) == ["a.mon: line 7: interface 'PART' is left out: there is no branch 1-4"]


def test_several_files_and_those_that_they_include_make_one_list(tmp_path):
    path = study_with(tmp_path, 'list = ["a.con", "b.con"]')
    (tmp_path / "more").mkdir()
    (tmp_path / "a.con").write_text('INCLUDE "more\\c d.con"\nSINGLE UNIT IN BUS 1\nEND')
    (tmp_path / "b.con").write_text("SINGLE BUS IN BUS 3")
    (tmp_path / "more" / "c d.con").write_text(SOUND + "WHAT\nEND")
    study = load_study(path)
    assert list(outages(study)) == ["SOUND", "gen.1", "bus.3"]
    assert any(each.startswith("c d.con: line 4:") for each in study.network.warnings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_list_reads_the_same_however_it_was_saved(load, encoding):
    text = "CONTINGENCY 'Köln'\r\nDISCONNECT BUS 'KÖLN'\r\nEND\r\n"
    assert outages(load(list=text.encode(encoding))) == {"Köln": {"bus.2"}}


@pytest.mark.parametrize(
    ("keys", "lists", "message"),
    [
        ('list = "absent.con"', {}, "contingencies.list: .*absent.con: cannot be read"),
        ("list = 3", {}, "contingencies.list: expected the name of a file"),
        ("", {"list": "INCLUDE a.con"}, "line 1: .*a.con: it is included twice"),
        ("", {"list": b"PK\x03\x04\x00\x00\x00"}, "not a text file"),
        ("", {"list": MON}, "gives no contingency in this case; a.con: line 1: .* is not understood"),
        ("", {"monitor": MON.split("\n")[0]}, "a.mon: line 1: there is no subsystem 'HOME'; name the .sub"),
        ("", {"subsystems": SUB}, "nothing uses them"),
    ],
)
def test_lists_that_cannot_serve_are_refused(load, keys, lists, message):
    with pytest.raises(InputError, match=message):
        load(keys, **lists)


@pytest.mark.parametrize("key", ["list", "monitor", "subsystems"])
def test_a_spoiled_list_is_read_or_refused_but_never_crashes(load, key):
    lists = {"list": CON, "monitor": MON, "subsystems": SUB}
    assert problems(load(**lists)) == []
    for seed in range(60):
        try:
            study = load(**lists | {key: mangled(lists[key].encode(), Random(seed))})
        except InputError as error:
            assert len(str(error)) < 1000
        else:
            assert all("\x1b" not in text for text in (*problems(study), *outages(study)))
