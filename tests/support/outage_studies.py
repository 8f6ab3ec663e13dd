"""Small studies for the tests of outages and sections."""

import gridtop
from gridtop.monitor.assess import operating_point


def point_of(folder, case, text="", changes=None):
    path = folder / "study.toml"
    path.write_text(f"format = 1\ncase = '{case}'\n{text}")
    return operating_point(gridtop.load_study(path), changes)


def tiny_case(folder, buses, gens, branches, more=""):
    """Buses as (number, type, MW), units as (bus, MW, Pmax), branches as (from, to, x, rating)."""

    def matrix(name, rows):
        return f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"

    (folder / "tiny.m").write_text(
        "function mpc = tiny\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        + matrix("bus", [[*bus, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for bus in buses])
        + matrix("gen", [[bus, p, 0, 999, -999, 1, 100, 1, p_max, 0] for bus, p, p_max in gens])
        + matrix(
            "branch", [[a, b, 0, x, 0, rating, 0, 0, 0, 0, 1, -360, 360] for a, b, x, rating in branches]
        )
        + more
    )
    return folder / "tiny.m"


def component(name, trips, rate=1, hours=10, more=""):
    return f"[[component]]\nname = '{name}'\ntrips = {trips!r}\nrate_per_year = {rate}\nrepair_hours = {hours}\n{more}\n"


def section(branches, more=""):
    return f"[[cts.section]]\nname = 'Cut'\nbranches = {branches!r}\n{more}\n"
