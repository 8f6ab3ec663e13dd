"""A sample of `benchmarks/powsybl.py`: public RAW cases with their controls acting, intact and after outages."""

import sys

import pytest
from places import ROOT, public_data

pytest.importorskip("pypowsybl")
sys.path.append(str(ROOT / "benchmarks"))

from powsybl import AGREE, CONTINUOUS, NEITHER, PEER_FAILS, STEPPED, TOLERANCE_PU, compare  # noqa: E402

OUTAGES = 10


def compared(trial):
    found = list(compare(trial, public_data(trial.file), OUTAGES))
    assert {each.verdict for each in found} <= {AGREE, NEITHER, PEER_FAILS}, found
    intact, *outages = (each for each in found if each.verdict == AGREE)
    assert intact.event == "intact" and len(outages) > 0.7 * OUTAGES
    assert max(each.table_gap for each in outages) < TOLERANCE_PU
    return found


@pytest.mark.parametrize("trial", CONTINUOUS, ids=lambda trial: f"{trial.name}, {trial.balance}")
def test_continuous_controls_give_powsybls_voltages(trial):
    compared(trial)


@pytest.mark.parametrize("trial", STEPPED, ids=lambda trial: trial.name)
def test_stepped_devices_end_in_the_same_bands_as_powsybls(trial):
    found = compared(trial)
    assert any(each.devices_moved for each in found)
    assert not [each for each in found if each.bands_apart]
