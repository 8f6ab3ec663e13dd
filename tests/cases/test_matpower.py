"""MATPOWER's `.m` and `.mat` files, and PYPOWER's cases by name."""

import gzip
import re
import subprocess
import sys

import numpy as np
import pytest
from case_files import M_CASE, M_CONVERSIONS, mat_case, same_network
from gridtop.cases.readers.matpower.script import run_script
from gridtop.cases.readers.matrices import network_from_matrices
from gridtop.cases.readers.read_case import is_case_file, pypower_names, read_case
from gridtop.errors import Incomplete, InputError
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from places import MATPOWER_CASES
from pypower.case9 import case9

SMALL_CASES = [path for path in sorted(MATPOWER_CASES.glob("case*.m")) if path.stat().st_size < 150_000]


def by_python(source):
    """The package's own files, with Python evaluating each cell and their four conversions written out."""
    code = re.sub(r"%.*", "", source)

    def value(cell):
        return eval(cell, {"sqrt": np.sqrt, "Inf": np.inf}) if re.search("[/I]", cell) else float(cell)

    case = {"baseMVA": value(re.search(r"baseMVA = (.*);", code)[1])}
    for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\]", code, re.DOTALL):
        case[name] = np.array([[*map(value, row.split())] for row in re.split("[;\n]", body) if row.strip()])
    bus = case["bus"]
    if "Vbase" in code:
        case["branch"][:, 2:4] /= bus[0, 9] ** 2 / case["baseMVA"]
    if "/ 1e3" in code:
        bus[:, 2:4] /= 1000
    if "pf = 0.85" in code:
        bus[:, 2:4] = np.outer(bus[:, 2], [0.85, np.sqrt(1 - 0.85**2)])
    return case


@pytest.mark.parametrize("path", SMALL_CASES, ids=lambda path: path.stem)
def test_the_cases_of_the_matpower_package_give_their_matrices(path):
    source = path.read_text("latin-1")
    ours = run_script(source)
    for name, expected in by_python(source).items():
        np.testing.assert_allclose(ours[name], np.array(expected, ndmin=2), 1e-14, err_msg=name)
    assert len(read_case(path).buses) == len(ours["bus"])


@pytest.mark.parametrize(("name", "published_kw"), [("case33bw", 202.7), ("case69", 225.0)])
def test_a_file_that_converts_ohms_and_kilowatts_gives_the_published_losses(name, published_kw):
    flow = solve(read_case(MATPOWER_CASES / f"{name}.m"), PowerFlowSettings())
    assert flow.branch_mva.real.sum() * 1000 == pytest.approx(published_kw, abs=0.05)


def test_statements_after_the_matrices_are_evaluated(read):
    network = read("three.m", M_CASE + M_CONVERSIONS)
    assert network.buses.load_mw == pytest.approx([0, 20 / 2.3, 90 / 2.3])
    assert network.gens.cost[:, 5].tolist() == [20, 30]
    assert (network.dclines.p_mw, network.dclines.fixed_loss_mw, network.dclines.loss_share) == (
        10,
        0.5,
        0.01,
    )


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[1 -2]", [[1, -2]]),
        ("[1 - 2]", [[-1]]),
        ("[1-2, 3 -4;\n]", [[-1, 3, -4]]),
        ("[1 - 2;\n3]", [[-1], [3]]),
        ("[2 (3)]", [[2, 3]]),
        ("[1, 2 ... a remark\n 3; 4 5 6 % another ]\n]", [[1, 2, 3], [4, 5, 6]]),
        ("[1 2\n%{\n7 8\n%}\n3 4]", [[1, 2], [3, 4]]),
        ("[50/3 -50/3]", [[50 / 3, -50 / 3]]),
        ("-2^2 + 2^-1 + 2^3^2", [[60.5]]),
        ("2^-1^2", [[0.25]]),
        ("8 / 4 / 2 - 1 - 1", [[-1]]),
        ("1./[2 4]'", [[0.5], [0.25]]),
        ("[1d2 -Inf .5e1]", [[100, -np.inf, 5]]),
        ("1:2:6", [[1, 3, 5]]),
        ("mpc.bus(end, 3:4)", [[90, 30]]),
        ("mpc.bus(mpc.bus(:, 2) ~= 1 & true, 1)", [[1], [2]]),
        ("[mpc.gen(:, 1), [7; 8]; 3 9]", [[1, 7], [2, 8], [3, 9]]),
    ],
)
def test_expressions_mean_what_they_mean_in_matlab(expression, expected):
    assert run_script(f"{M_CASE}mpc.x = {expression};\n")["x"].tolist() == expected


@pytest.mark.parametrize(("switch", "base_mva"), [(0, 3), (1, 1), (2, 2)])
def test_only_the_branch_that_matlab_would_run_is_run(switch, base_mva):
    branches = "if s == 1\n b = 1;\nelseif s == 2, b = 2;\nelseif 0\n for k = x(1:end), any(k); end\nelse\n b = 3;\nend\n"
    source = f"{M_CASE}s = {switch};\n{branches}mpc.baseMVA = b;\nreturn;\nmpc.baseMVA = 9;\n"
    assert run_script(source)["baseMVA"] == base_mva


def test_rows_can_be_deleted_and_a_copy_stays_as_it_was():
    case = run_script(f"{M_CASE}mpc.old = mpc.branch;\nmpc.branch(2, :) = [];\nmpc.branch(:, 3) = 0;\n")
    assert case["branch"][:, :3].tolist() == [[1, 2, 0], [2, 3, 0]]
    assert case["old"][:, 2].tolist() == [0.01, 0.02, 0.01]


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "system('touch x');",
        "mpc.bus(:, PD) = 0;",
        "mpc.bus(4, 3) = 0;",
        "mpc.bus(:, 3) = [1; 2];",
        "mpc.bus(:, 3) *= 2;",
        "mpc.x = mpc.gen * mpc.gen';",
        "mpc.x = [1 2; 3];",
        "mpc.x = [1,5 2,5; 3 4];",
        "mpc.x = 2i;",
        "mpc.x = 1:1e12;",
        "a = 1:1000;" + "a = [a a];" * 40,
        "a = {1};" + "a = {a a};" * 60,
        "mpc.x = " + "(" * 5000 + "1;",
        "if 1, " * 5000 + ";",
    ],
    ids=lambda statement: statement[:30],
)
def test_a_statement_that_is_not_understood_is_refused_with_its_line(read, statement):
    with pytest.raises(InputError, match=r"three\.m: line 24: ") as refusal:
        read("three.m", f"{M_CASE}{statement}\n")
    assert not isinstance(refusal.value, Incomplete)


def test_a_file_cut_anywhere_but_between_statements_is_incomplete():
    source = M_CASE + M_CONVERSIONS
    whole = source.index("];", source.index("mpc.branch")) + 1
    for length in range(len(source)):
        cut = source[:length]
        between = re.search(r"([\]}];?|idx_bus;|1e4;|\nend)\s*\Z", cut)
        if length < whole or not between:
            with pytest.raises(Incomplete):
                run_script(cut)


def test_version_1_of_the_format_is_read(read):
    old = M_CASE.replace("mpc = three", "[baseMVA, bus, gen, branch] = three").replace("mpc.", "")
    same_network(read("old.m", old), read("new.m", M_CASE))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.m", M_CASE.encode("utf-8-sig")),
        ("a.m", M_CASE.encode("utf-16")),
        ("A.M", M_CASE.replace("\n", "\r\n").encode("cp1252")),
        ("a.m", M_CASE.replace(";\n\t", "\n\n  ").replace("\t", " , ").replace("\n , ", "\n").encode()),
        ("a.m", M_CASE.rstrip().removesuffix(";").encode()),
        ("a.m", M_CASE.replace("mpc.version", "mpc = struct();\nmpc.version").encode()),
        ("a.m.gz", gzip.compress(M_CASE.encode())),
    ],
    ids=["mark", "utf-16", "windows", "commas", "bare end", "struct", "gzip"],
)
def test_a_file_reads_the_same_however_it_was_saved(read, saved, name, content):
    same_network(read(name, content), read("clean.m", M_CASE))
    assert is_case_file(saved(name, content))


def test_rts_gmlc_has_its_bus_names_and_its_dc_line():
    network = read_case(MATPOWER_CASES / "case_RTS_GMLC.m")
    assert (len(network.buses), len(network.gens), network.names.dcline.keys) == (73, 158, ("113-316",))
    assert network.buses.name[0] == "ABEL"


def test_units_are_named_by_the_first_column_of_gen_name(read):
    rows = "".join(f"\t'101_STEAM_{number}'\t'STEAM'\t'Coal';\n" for number in range(1, 159))
    text = (MATPOWER_CASES / "case_RTS_GMLC.m").read_text()
    gens = read("a.m", f"{text}\nmpc.gen_name = {{\n{rows}}};\n").names.gen
    assert gens.keys[gens.row("101_steam_3")] == "101:3"


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_gives_the_case_that_was_saved(read, compressed):
    names = [f"Bus {number}" for number in range(1, 10)]
    same_network(read("a.mat", mat_case(compressed)), network_from_matrices(case9() | {"bus_name": names}))


def test_a_mat_file_may_hold_loose_matrices_or_a_struct_of_any_name(read):
    same_network(read("a.mat", mat_case(**case9())), read_case("case9"))
    same_network(read("a.mat", mat_case(results=case9(), other=np.eye(3) * 1j)), read_case("case9"))
    with pytest.raises(InputError, match="holds 2 cases"):
        read("a.mat", mat_case(one=case9(), two=case9()))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_cut_short_is_incomplete(read, compressed):
    whole = mat_case(compressed)
    for length in (0, 3, 128, *range(100, len(whole), 97)):
        with pytest.raises(Incomplete):
            read("a.mat", whole[:length])


def test_a_mat_file_that_inflates_past_the_limit_is_refused(read):
    with pytest.raises(InputError, match="expands past the limit"):
        read("a.mat", mat_case(compressed=True, bus=np.zeros(5_000_000)))


def test_an_hdf5_mat_file_is_refused_with_the_remedy(read):
    with pytest.raises(InputError, match="save it with -v7"):
        read("a.mat", b"MATLAB 7.3".ljust(124) + b"\0\2IM" + bytes(512))


def test_a_python_file_is_never_run(read, tmp_path):
    with pytest.raises(InputError, match="never run"):
        read("case9.py", f"open({str(tmp_path / 'ran')!r}, 'w')")
    assert not (tmp_path / "ran").exists()


def test_pypowers_cases_load_by_name_as_floats_and_without_its_mark_for_no_rating():
    assert all(read_case(name).gens.p_mw.dtype == float for name in pypower_names())
    assert not read_case("case118").branches.rating_mva.any()
    with pytest.raises(InputError, match="did you mean 'case118'"):
        read_case("case181")


def test_reading_a_case_loads_no_solver(saved):
    code = "import sys, gridtop.cases.readers.read_case as r; [*map(r.read_case, sys.argv[1:])]; print(*sys.modules)"
    paths = (
        MATPOWER_CASES / "case300.m",
        MATPOWER_CASES.parent / "lib/t/t_psse_case3.raw",
        saved("a.mat", mat_case()),
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, *paths], text=True).split()
    assert not {"numba", "scipy", "pandas"} & set(loaded)
