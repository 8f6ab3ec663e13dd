"""Feeding each reader of cases and studies with spoiled files."""

import io
import warnings
import zipfile
from functools import cache
from random import Random

import numpy as np
from case_files import (
    DYR,
    M_CASE,
    M_CONVERSIONS,
    UCTE,
    mangled,
    mat_case,
    raw_case,
    raw_with_everything,
    with_wrong_bytes,
)
from gridtop.cases.readers.dyr import read_dyr
from gridtop.cases.readers.psse.raw import network_from_raw
from gridtop.cases.readers.read_case import read_case
from gridtop.cases.studies.bundled_studies import BUNDLED
from gridtop.cases.studies.load import load_study
from gridtop.errors import InputError
from gridtop.grid.powerflow.settings import NoSolution, PowerFlowSettings
from gridtop.grid.powerflow.solve import solve

FORMATS = ("m", "mat", "raw", "dyr", "toml", "uct", "xiidm", "zip")
STUDY = """\
format = 1
name = "Three"
case = "three.m"
timezone = "Europe/Paris"
machine = [{ gen = 1, mva = 200, h = 4, xd_prime = 0.3 }]
unit = [{ gen = "2", outage_rate = 0.02 }]
component = [{ name = "L1", trips = ["branch.1-2", "gen.2"], rate_per_year = 1, repair_hours = 10 }]
[set]
"branch.1-2.rating" = 100
load.3.p = 80
"system.scale" = 1.1
[areas]
North = [1, 2]
South = [3]
[parameter]
Wind = { value = 40, range = [0, 80] }
Unit = { of = "gen.2.p" }
Cut = { of = "section.Cut" }
[powerflow]
balance = "capacity"
[[trm.transfer]]
name = "Across"
source = { "bus.1" = 0.7, "bus.2" = 0.3 }
sink = "area.South"
contingencies = ["L1"]
[[trm.uncertainty]]
of = "load.*.p"
distribution = "uniform"
percent = 5
[olb]
buses = [2, 3]
[cts]
levels = [0.9]
[[cts.section]]
name = "Cut"
branches = ["1-3", "2-3"]
[[stability.event]]
name = "Fault"
rate_per_year = 0.3
lost_mw = "Unit"
parameter = "Wind"
curves.three_phase = [[30, 0], [60, 1]]
[feed]
tags = [{ tag = "T1", key = "load.3.p", factor = 0.001 }]
[[alarm]]
of = "trm/transfers/*/atc_mw"
below = 50
"""


@cache
def samples(kind):
    match kind:
        case "m":
            return [(M_CASE + M_CONVERSIONS).encode()]
        case "mat":
            return [mat_case(), mat_case(), mat_case(compressed=True)]
        case "raw":
            solved = raw_case(
                solved=[(1.02, 0), (1.01, -1.4), (0.98, -3.9)], facts=["'S', 1, 3, 4, 5, 1, 1, 9"]
            )
            return [text.encode() for text in (solved, *map(raw_with_everything, (30, 33, 34, 35)))]
        case "dyr":
            return [DYR.encode(), b"1 'GENCLS' 1 4.0 0.1 /\n"]
        case "toml":
            return [STUDY.encode(), STUDY.encode(), (BUNDLED / "navajo" / "study.toml").read_bytes()]
        case "uct":
            return [UCTE.encode()]
    import pypowsybl

    models = pypowsybl.network
    if kind == "xiidm":
        made = models.create_four_substations_node_breaker_network(), models.create_micro_grid_be_network()
        return [model.save_to_string("XIIDM").encode() for model in made]
    return [models.create_eurostag_tutorial_example1_network().save_to_binary_buffer("CGMES").getvalue()]


def spoiled(kind, seed):
    random = Random(f"{kind} {seed}")
    data = random.choice(samples(kind))
    if kind == "mat" or (kind == "zip" and seed % 4 == 0):
        return with_wrong_bytes(data, random)
    if kind != "zip":
        return mangled(data, random)
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as whole, zipfile.ZipFile(packed, "w") as archive:
        victim = random.choice(whole.namelist())
        for name in whole.namelist():
            archive.writestr(name, mangled(whole.read(name), random) if name == victim else whole.read(name))
    return packed.getvalue()


def is_accepted(kind, data, folder):
    """Read the file. Anything but a usable result or a short `InputError` is raised, warnings included."""
    path = folder / f"spoiled.{kind}"
    path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            _use(kind, path)
        except InputError as error:
            assert str(error).startswith(str(path)), error
            assert len(str(error)) < 4500 and len(str(error).splitlines()) == 1, str(error)[:1200]
            return False
    return True


def _use(kind, path):
    if kind == "toml":
        if not (case := path.with_name("three.m")).exists():
            case.write_text(M_CASE, "utf-8")
        load_study(path)
    elif kind == "dyr":
        assert read_dyr(path, network_from_raw(raw_case()), lambda _: None)
    else:
        network = read_case(path)
        assert all("\x1b" not in text for text in (*network.buses.name, *network.warnings))
        try:
            with np.errstate(all="ignore"):
                assert np.isfinite(solve(network, PowerFlowSettings()).voltage).all()
        except NoSolution:
            pass
