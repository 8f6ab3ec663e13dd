import pytest
from mangled_feeds import FORMS, is_accepted, spoiled


@pytest.mark.parametrize("form", FORMS)
def test_mangled_input_gives_a_result_or_a_clear_error(tmp_path, form):
    if form == "parquet":
        pytest.importorskip("pyarrow")
    outcomes = [is_accepted(form, spoiled(form, seed), tmp_path) for seed in range(150)]
    assert not all(outcomes) and (any(outcomes) or form == "compressed")
