"""Machines from PSS/E dynamics files."""

import pytest
from case_files import DYR, M_CASE, raw_case
from gridtop.cases.studies.load import load_study
from gridtop.errors import Incomplete, InputError
from places import ANDES_CASES, public_data


@pytest.fixture
def study_with(saved):
    def load(dyr, case="grid.raw"):
        saved("grid.raw", raw_case())
        saved("grid.m", M_CASE)
        saved("grid.DYR", dyr)
        return load_study(saved("study.toml", f'format = 1\ncase = "{case}"\nmachine = "grid.DYR"\n'))

    return load


def machines(study):
    return [(each.gen, each.mva, each.h, each.damping, each.xd_prime) for each in study.settings.machine]


def test_round_rotor_and_salient_pole_machines_are_on_their_units_bases(study_with):
    assert machines(study_with(DYR)) == [("1", 120, 6.5, 0.5, 0.3), ("2", 120, 3.2, 0, 0.4)]
    assert machines(study_with(DYR, "grid.m"))[0] == ("1", 100, 6.5, 0.5, 0.3)


def test_a_classical_machine_takes_its_reactance_from_the_raw_case(study_with):
    assert machines(study_with("2 'GENCLS' 1 4.0 2.0 /")) == [("2", 120, 4, 2, 0.25)]
    with pytest.raises(InputError, match="line 1: GENCLS takes its reactance from the ZX of a RAW"):
        study_with("2 'GENCLS' 1 4.0 2.0 /", "grid.m")


def test_a_classical_machine_with_no_inertia_is_an_infinite_bus(study_with):
    study = study_with("1 'GENCLS' 1 0 0 /")
    assert study.settings.machine[0].h >= 1e6 and "infinite buses: 1:1" in study.warnings[0]


def test_models_and_units_that_are_not_needed_are_skipped_and_named(study_with):
    others = (
        "2 'SEXS' 1 1 /\n/ a comment\nLine 'Toggle' Line_8 2.0 /\n1 'GENCLS' 'B' 3 0 /\n9 'GENCLS' 1 3 0 /\n"
    )
    study = study_with(DYR + others)
    assert len(study.settings.machine) == 2
    assert study.warnings == (
        "grid.DYR: skipped the models that gridtop does not use: SEXS (2), TOGGLE (1)",
        "grid.DYR: skipped the machines of units that the case lacks: 1:B, 9:1",
    )


@pytest.mark.parametrize(
    ("dyr", "message"),
    [
        (DYR.replace("0.55 ", ""), "line 1: GENROU takes 14 values, not 13"),
        (DYR.replace("6.5", "-6.5"), "line 1: H should be above 0"),
        (DYR.replace("3 /", "3"), "line 3: this record has no closing slash"),
        (DYR + "1 'GENCLS' 1 3 0 /", "line 5: generator 1:1 already has a machine"),
        ("1 'SEXS' 1 0.1 /", "no record of GENCLS"),
    ],
    ids=["short", "negative", "no slash", "twice", "none"],
)
def test_a_bad_record_is_refused_with_its_line(study_with, dyr, message):
    with pytest.raises(InputError, match=rf"grid\.DYR: {message}"):
        study_with(dyr)


def test_a_file_cut_inside_a_record_is_incomplete(study_with):
    with pytest.raises(Incomplete):
        study_with(DYR[:-10])


def machines_of(saved, raw, dyr):
    return machines(load_study(saved("study.toml", f"format = 1\ncase = '{raw}'\nmachine = '{dyr}'\n")))


@pytest.mark.parametrize(
    ("raw", "dyr", "count", "first"),
    [
        ("kundur/kundur.raw", "kundur/kundur_full.dyr", 4, ("1", 900, 6.5, 0, 0.3)),
        ("nordic44/N44_BC.raw", "nordic44/N44_BC.dyr", 80, ("3000:1", 1300, 5.97, 0, 0.36)),
        ("npcc/npcc.raw", "npcc/npcc_full.dyr", 48, ("21", 750, 4.64, 0, 0.36)),
        ("wecc/wecc.raw", "wecc/wecc_full.dyr", 29, ("3", 1600, 2.64, 5, 0.25)),
    ],
)
def test_the_files_of_andes_give_a_machine_for_each_generator_model(saved, raw, dyr, count, first):
    found = machines_of(saved, ANDES_CASES / raw, ANDES_CASES / dyr)
    assert (len(found), found[0]) == (count, first)


def test_wecc_240_gives_a_machine_for_each_generator_model(saved):
    raw = public_data("psse/240busWECC_2018_PSS_fixedshunt.raw")
    found = machines_of(saved, raw, public_data("psse/240busWECC_2018_PSS_mod.dyr"))
    assert (len(found), found[0]) == (109, ("1032:C", 873, 2.41, 0, 0.3))
