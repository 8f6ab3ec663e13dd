"""Small cases of our own in each format, and seeded ways to spoil a file."""

import io
import re

import numpy as np

M_CASE = """\
function mpc = three
%THREE  A unit, a load and a generator's name.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	20	5	0	0	1	1	0	230	1	1.1	0.9;
	3	1	90	30	0	10	2	1	0	230	1	1.1	0.9;
];
mpc.gen = [
	1	0	0	100	-100	1.02	100	1	200	0;
	2	50	0	50	-50	1.01	100	1	80	0;
];
mpc.branch = [
	1	2	0.01	0.1	0.02	150	180	0	0	0	1	-360	360;
	1	3	0.02	0.2	0.04	150	180	0	0	0	1	-360	360;
	2	3	0.01	0.1	0	0	0	0	0.98	2	1	-360	360;
];
mpc.bus_name = {
	'North';
	'Köln';
	'South';
};
"""
M_CONVERSIONS = """\
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
scale = mpc.bus(1, BASE_KV)^2 / 1e4;
if scale > 1
    k = find(mpc.bus(:, PD) > 0);
    mpc.bus(k, [PD, QD]) = mpc.bus(k, PD:QD) / sqrt(scale);
end
mpc.gencost = [2 0 0 3 0.01 20 0; 2 0 0 3 0.02 30 0];
mpc.dcline = [1 3 1 10 9 0 0 1 1 0 20 0 0 0 0 0.5 0.01];
"""
DYR = """\
1 'GENROU' 1  8.0 0.03 0.4 0.05
   6.5 0.5 1.8 1.7 0.3 0.55 0.25 0.2 0.0 0.0 / a comment
1 'SEXS' 1  0.1 10 200 0 0 3 /
2,'GENSAL','1 ', 5.0, 0.05, 0.06, 0.32E+01, 0, 1.5, 1.2, 0.4, 0.25, 0.12, 0.1, 0.4 /
"""


def raw_case(revision=33, *, solved=None, **extra):
    """Three buses in a ring. Each keyword adds lines to that section; `solved` gives stored voltages."""
    stored = [(1.0, 0.0)] * 3 if solved is None else solved
    more_rates = ", 0" * 9 if revision >= 34 else ""
    sections = {
        "bus": [
            f"{number}, '{name}', {kv}, {kind}, {'0.0, 0.0, 1, 1' if revision == 30 else '1, 1, 1'}, {vm}, {va}"
            for (number, name, kv, kind), (vm, va) in zip(
                [(1, "NORTH, A/1", 230.0, 3), (2, "KÖLN", 230.0, 2), (3, "SOUTH", 230.0, 1)],
                stored,
                strict=True,
            )
        ],
        "load": ["2, '1', 1, 1, 1, 20.0, 5.0", "3, '1', 1, 1, 1, 90.0, 30.0, 0, 0, 0, 0, 1"],
        "generator": [
            f"{bus}, '1', {mw}, 0, 100, -100, {v}, 0{', 0' * (revision == 35)}, 120, 0, 0.25, 0, 0, 1, 1, 100, 200, 0"
            for bus, mw, v in [(1, 0, 1.02), (2, 50, 1.01)]
        ],
        "branch": [
            f"{ends}, '1', {z}, {chr(39) * 2 + ', ' if revision >= 34 else ''}150, 180, 0{more_rates}, 0, 0, 0, 0, 1"
            for ends, z in [
                ("1, 2", "0.01, 0.1, 0.02"),
                ("1, 3", "0.02, 0.2, 0.04"),
                ("2, 3", "0.01, 0.1, 0"),
            ]
        ],
    }
    order = ["system"] * (revision >= 34) + ["bus", "load"] + ["fixed_shunt"] * (revision > 30)
    order += ["generator", "branch"] + ["switch"] * (revision >= 34) + ["transformer", "area", "dc", "vsc"]
    order += ["switched_shunt"] * (revision == 30)
    order += ["correction", "multi_dc", "multi_section", "zone", "transfer", "owner", "facts"]
    order += ["switched_shunt", "gne", "induction", "substation"][: revision - 30]
    assert set(extra) <= set(order)
    lines = [f"0, 100.00, {revision}, 0, 0, 60.00 / of our own making", "A title, with 'one quote", ""]
    for name, following in zip(order, [*order[1:], ""], strict=True):
        begin = following and f", begin {following} data"
        lines += [*sections.get(name, ()), *extra.get(name, ()), f"0 / end of {name} data{begin}"]
    return "\n".join([*lines, "Q", ""])


def raw_with_everything(revision):
    rates = "100, 120, 0" + ", 0" * 9 * (revision >= 34)
    extra = {
        "bus": [f"{n}, 'B{n}', {kv}, 1" for n, kv in [(4, 115.0), (5, 13.8)]],
        "load": ["4, 'A', 1, 1, 1, 10, 2, 3, 1, 2, -1"],
        "transformer": [
            *["3, 4, 0, 'T', 2, 3, 2, 40000, 0.005, 2, 'PAIR', 1", "150000, 0.1, 50"],
            *[f"235, 230, 0, {rates}, 1, 4, {'0, ' * (revision == 35)}253, 207, 1.1, 0.9, 33, 1", "115, 115"],
            *[
                "2, 4, 5, '1', 1, 2, 1, 0, -0.001, 2, 'THREE', 1",
                "0.002, 0.1, 50, 0.002, 0.08, 20, 0.002, 0.12, 20, 1, 0",
            ],
            *[f"1.01, 0, 0, {rates}", f"1, 0, 0, {rates}", f"1, 0, 30, {rates}"],
        ],
        "dc": ["'DC', 1, 5, 20, 200, 0, 0", *(f"{bus}, 1, 20, 5, 0, 5, 230, 0.7, 1" for bus in (1, 3))],
        "vsc": ["'VSC', 1, 1", "1, 1, 1, 100, 1, 50, 0.1, 10", "2, 2, 2, 10, 0.95, 50, 0.1, 10"],
        "correction": ["1, 0.9, 1.1, 0, 1.1, 0.9, 0, 0, 0, 0" if revision >= 34 else "1, 0.9, 1.1, 1.1, 0.9"],
        "multi_dc": [
            *["'M', 2, 1, 1, 1, 3", "1, 1, 20, 5, 0, 5, 230, 0.7, 1, 1.1, 0.9, 0.01, 5"],
            *["3, 1, 20, 5, 0, 5, 230, 0.7, 1, 1.1, 0.9, 0.01, 200", "1, 1", "1, 2, '1', 3"],
        ],
        "facts": ["'F', 3, 0, 1, 0, 0, 1.0, 20", "'S', 1, 3, 1, 5, 1, 1.0, 0"],
    }
    band = "1, 1.05, 0.95, 0" if revision < 32 else "1, 1, 1, 1.05, 0.95, 0"
    extra["switched_shunt"] = [
        "5, '1', 1, 1, 1, 1.05, 0.95, 0, 0, 100, '', 2, 1, 1, -2, 1, 2, 2"
        if revision == 35
        else f"5, {band}, 100, '', 2, 1, -2, 2, 2"
    ]
    if revision >= 34:
        extra["system"] = ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1 ", "RATING SET 1"']
        extra["switch"] = ["2, 3, 'S', 0.0001" + ", 0" * 12 + ", 0, 1, 1, 2, 'BREAKER'"]
        extra["gne"] = ["'G', 'MODEL', 1, 3, 2, 1, 0", "0, 1, 3", "0, 1.5", "0"]
        extra["induction"] = ["5, '1', 1, 1, 2, 1, 1, 1, 1, 1, 5, 13.8, 2, 3"]
        extra["substation"] = [
            "1, 'YARD'",
            "1, 'A', 1",
            "2, 'B', 1",
            "0",
            "1, 2, '1', 'CB', 2, 0",
            "0",
            "1, 1, 'M', '1'",
            "0",
        ]
    return raw_case(revision, **extra)


def _ucte_node(code, kind, kv, mw, generation):
    limits = "".join(f" {value:7.1f}" for value in (0, -900, 500, -500)) if kind else ""
    return f"{code} {'':12} 0 {kind} {kv:6.2f} {mw:7.1f} {mw / 5:7.1f} {-generation:7.1f} {0:7.1f}{limits}"


UCTE = "\n".join(
    [
        "##C 2007.05.01",
        "Four nodes of our own making",
        "##N",
        "##ZFR",
        _ucte_node("FNORTH11", 3, 400, 0, 300),
        _ucte_node("FSOUTH11", 0, 400, 200, 0),
        _ucte_node("FSOUTH21", 0, 225, 150, 0),
        "##ZBE",
        _ucte_node("BWEST_11", 2, 402, 50, 100),
        "##L",
        "FNORTH11 FSOUTH11 1 0 1.0000 12.000 100.0000   2000",
        "FNORTH11 FSOUTH11 B 0 1.0000 14.000 100.0000   1500",
        "BWEST_11 FSOUTH11 1 0 2.0000 20.000 150.0000   1000",
        "##T",
        "FSOUTH11 FSOUTH21 1 0 400.0 225.0 600.0 0.3000 30.000 -2.00000 0.5000   1000",
        "##R",
        "",
    ]
)


def mat_case(compressed=False, **variables):
    """PYPOWER's nine buses, or the variables, as scipy writes them."""
    from pypower.case9 import case9
    from scipy.io import savemat

    names = np.array([f"Bus {number}" for number in range(1, 10)], object)[:, None]
    file = io.BytesIO()
    savemat(file, variables or {"mpc": case9() | {"bus_name": names}}, do_compression=compressed)
    return file.getvalue()


def solved_by_powsybl(model):
    """This PowSyBl network, holding the voltages of PowSyBl's own power flow with one slack bus."""
    from pypowsybl import loadflow

    exact = {"slackBusSelectionMode": "LARGEST_GENERATOR", "newtonRaphsonConvEpsPerEq": "1e-10"}
    parameters = loadflow.Parameters(distributed_slack=False, provider_parameters=exact)
    assert loadflow.run_ac(model, parameters)[0].status.name == "CONVERGED"
    return model


def same_network(one, other, tolerance=0.0):
    """Raises `AssertionError` with the first column that differs."""
    assert one.base_mva == other.base_mva
    for table in ("buses", "branches", "gens", "dclines", "converters", "controls", "control_steps"):
        for name, column in vars(getattr(one, table)).items():
            theirs = getattr(getattr(other, table), name)
            if isinstance(column, tuple):
                assert column == theirs, f"{table}.{name}"
            else:
                np.testing.assert_allclose(column, theirs, tolerance, 0, err_msg=f"{table}.{name}")


_TOKEN = re.compile(rb"[-+]?[\d.]+(?:[eE][-+]?\d+)?|\w+|[^\w\s]")
_ODD = [
    *b"0 1 -1 2 3 4 0.5 -0.0 1e-320 1e-9 1e14 -1e14 1e308 1e999 nan inf -inf Inf NaN 99999999999999999999".split(),
    *b"' '' \" \"\" / , ; : = ( ) [ ] [] { } {} % ... . * ^ ~ end if else Q true 1:1e9 \\ \0 \x1b[2J \xff".split(),
    b"",
    b"\n",
    b"9" * 5000,
    b"[" * 2000,
]


def mangled(data, random):
    """`data` after one to three slips: mostly one token for another, as that gets furthest into a reader."""
    for _ in range(random.choice([1, 1, 2, 3])):
        tokens, lines = list(_TOKEN.finditer(data)), data.split(b"\n")
        at, line = random.randrange(len(data) + 1), random.randrange(len(lines))
        match random.randrange(12) if tokens else 0:
            case 0:
                data = data[:at] + bytes([random.randrange(256)]) + data[at + 1 :]
            case 1:
                data = data[:at] + data[at + random.choice([1, 8, 50, len(data)]) :]
            case 2:
                data = b"\n".join(lines[:line] + lines[line + 1 :])
            case 3:
                data = b"\n".join([*lines[:line], random.choice(lines), *lines[line:]])
            case kind:
                token = random.choice(tokens)
                other = (
                    random.choice(tokens)[0] if kind < 6 else random.choice(_ODD[:20] if kind < 9 else _ODD)
                )
                data = data[: token.start()] + other + data[token.end() :]
    return data


def with_wrong_bytes(data, random):
    """For binary formats, whose lengths must stay right for a reader to go on."""
    spoiled = bytearray(data)
    for _ in range(random.choice([1, 2, 4])):
        spoiled[random.randrange(len(data))] = random.choice(
            [0, 1, 2, 14, 15, 127, 255, random.randrange(256)]
        )
    return bytes(spoiled)
