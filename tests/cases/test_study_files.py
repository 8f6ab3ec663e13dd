"""Study files: what is accepted, and how each fault is worded."""

import re

import pytest
from case_files import M_CASE, raw_case
from case_fuzzing import STUDY
from gridtop.cases.studies.bundled_studies import bundled_names
from gridtop.cases.studies.load import load_study
from gridtop.errors import InputError
from places import ROOT

START = 'format = 1\ncase = "three.m"\n'


@pytest.fixture
def load(saved):
    saved("three.m", M_CASE)
    return lambda content: load_study(saved("study.toml", content))


def test_only_the_format_is_required(load):
    study = load("format = 1")
    assert (study.name, len(study.network.buses)) == ("study", 0)


def test_the_promised_studies_are_bundled():
    assert set(bundled_names()) >= {"rts24", "five_bus", "rbts", "navajo", "ieee118", "rts79", "wscc9"}


def test_a_bare_case_gets_a_study_with_the_cases_warnings(saved):
    study = load_study(saved("grid.raw", raw_case(branch=["1, 3, '2', 0, 0"])))
    assert study.settings.trm.transfer and "no reactance" in study.network.warnings[0]


def test_set_takes_unquoted_keys_and_true_or_false_for_a_status(load):
    study = load(START + "[set]\nload.3.p = 70\nbranch.1-2.status = false")
    assert study.settings.set == {"load.3.p": 70, "branch.1-2.status": 0}
    assert study.settings.stability.peak_mw == 90


def test_areas_replace_the_cases_own(load):
    assert load(START + '[areas]\nTop = [1, "köln"]').network.buses.area == ("Top", "Top", "")


def test_paths_are_relative_to_the_study_and_may_have_backslashes(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "units.csv").write_text("gen;outage_rate;notes\n2;0,02;old\n")
    study = load(START + r"unit = 'data\units.csv'")
    assert study.settings.unit[0].outage_rate == 0.02
    assert "'notes'" in study.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_reads_the_same_however_it_was_saved(load, encoding):
    text = STUDY.replace("Three", "Région")
    assert load(text.replace("\n", "\r\n").encode(encoding)).settings == load(text).settings


def test_the_example_in_the_docs_loads(load):
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / "studies.md").read_text("utf-8"), re.DOTALL)[1]
    assert load(example).settings.trm.transfer


FAULTS = [
    ("nmae = 'x'", "unknown key 'nmae'; did you mean 'name'?"),
    ("[olb]\npolicey = 'slack'", "unknown key 'olb.policey'; did you mean 'policy'?"),
    ("[olb]\ntimezone = 'UTC'", "'timezone' belongs above the first [table]"),
    ("[olb]\npolicy = 'fair'", "olb.policy: 'fair' should be "),
    ("[powerflow]\nq_limits = 'yes'", "powerflow.q_limits: expected true or false, got text"),
    ("frequency_hz = -50", "frequency_hz: expected a number > 0"),
    ("frequency_hz = nan", "frequency_hz: nan is not a usable number"),
    ("frequency_hz = " + "9" * 400, "frequency_hz: a value so large"),
    ("frequency_hz = " + "9" * 5000, "too many digits"),
    ("timezone = 'Europe/Pariss'", "did you mean 'Europe/Paris'?"),
    ("timezone = '../x'", "there is no zone"),
    ("[cts.section]\nname = 'A'", "write [[cts.section]] with double brackets"),
    ("[[cts.section]]\nname = 'A'", "cts.section[1]: missing `branches`"),
    ("[[cts.section]]\nname = 'A'\nbranches = ['1-2']\n" * 2, "cts.section: two are named 'A'"),
    ("[parameter]\nWind = { value = 'high' }", "parameter.Wind.value: expected a number, got text"),
    ("[parameter]\nWind = {}", "parameter.Wind: give either `value` or `of`"),
    ("[parameter]\nWind = { of = 'gen.3.p' }", "parameter.Wind.of: there is no generator '3'"),
    ("[parameter]\nWind = { of = 'gen.*.p' }", "should be one key of the network"),
    ("[set]\n'load.3.p' = 'ten'", "set.load.3.p: expected a number, got text"),
    ("[set]\n'load.7.p' = 1", "set: load.7.p: there is no bus '7'"),
    ("[set]\n'laod.3.p' = 1", "did you mean 'load.3.p'?"),
    ('[set]\n"lo\\nad\\u001b.3.p" = 1', "'lo?ad?.3.p' is not a key"),
    ("[set]\n'gen.2.v' = 230", "gen.2.v must be a voltage in pu"),
    ("[set]\n'param.x' = 1", "the study has no parameter 'x'"),
    ("[set]\n'load.3.p' = 1\nload.3.p = 2", "load.3.p is set twice"),
    ("[set]\n'branch.1-2.x' = 1\n'branch.2-1.x' = 2", "are the same key"),
    ("[areas]\nA = [1]\nB = [1, 2]", "areas.A: bus 1 is in another area too"),
    ("[areas]\nA = [9]", "areas.A: there is no bus '9'"),
    ("[areas]\nA = 1", "areas.A: expected a list, got a whole number"),
    ("[areas]\nA = []", "areas.A: an area needs a bus"),
    (
        "component = [{name = 'L', trips = ['1-2'], rate_per_year = 1, repair_hours = 1}]",
        "component L: '1-2' should be",
    ),
    ("unit = 'absent.csv'", "absent.csv: cannot be read"),
    ("name = “North”", "line 3: not valid TOML: Invalid value; use straight quotes"),
    ('unit = "C:\\data\\units.csv"', "write a path with /"),
    ("frequency_hz = 59,9", "with a decimal point"),
    ("name = North", "put text in quotes"),
    ("[powerflow]\nq_limits = True", "write true or false"),
    ("[set]\nload.*.p = 1", "put a key that has : or * in quotes"),
    ("name = '" + "x" * 3000 + "'", "longer than the limit"),
    ("name = " + "[" * 5000, "nested more than the limit"),
    ("[set]\n" + "a." * 100 + "p = 1", "nested more than the limit"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message[:40] for _, message in FAULTS])
def test_a_fault_is_one_line_with_the_file_the_key_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=r"\A\S*study\.toml: .*\Z") as refusal:
        load(START + text)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name = 'x'", "missing `format`"),
        ("format = 3\nnew = 1", "from a later gridtop"),
        ("format = 1\ncase = 'absent.m'", "case: .*absent.m: cannot be read"),
        ("format = 1\ncase = 'grid.xlsx'", "ends in one of .m .mat .raw"),
    ],
)
def test_a_wrong_format_or_case_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rts42", "did you mean 'rts24'"),
        ("case181", "did you mean 'case118'"),
        (".", "is a folder"),
        ("x" * 5000, "cannot be read"),
    ],
    ids=["bundled", "pypower", "folder", "long"],
)
def test_a_study_that_is_not_there_is_named_with_the_nearest(name, message):
    with pytest.raises(InputError, match=message):
        load_study(name)
