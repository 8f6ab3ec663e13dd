"""A spoiled file gives a usable result or a short error. `benchmarks/cases.py fuzz` goes on for longer."""

import pytest
from case_fuzzing import FORMATS, is_accepted, samples, spoiled

FILES = {"uct": 25, "xiidm": 12, "zip": 12, "raw": 250}


@pytest.mark.parametrize("kind", FORMATS)
def test_a_spoiled_file_is_read_or_refused_but_never_crashes(kind, tmp_path):
    if kind in ("uct", "xiidm", "zip"):
        pytest.importorskip("pypowsybl")
    assert all(is_accepted(kind, sample, tmp_path) for sample in samples(kind))
    outcomes = {is_accepted(kind, spoiled(kind, seed), tmp_path) for seed in range(FILES.get(kind, 400))}
    assert outcomes == {True, False}
