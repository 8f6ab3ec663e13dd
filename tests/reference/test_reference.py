"""The bundled studies give the values of their papers and of separate plain calculations."""

import json
from pathlib import Path

import pytest
import tomli
from gridtop.cli.main import build
from gridtop.monitor.paths import select
from typer.testing import CliRunner

RUNS = [
    pytest.param(path.stem, run, id=f"{path.stem}-{count}")
    for path in sorted(Path(__file__).parent.glob("*.toml"))
    for count, run in enumerate(tomli.loads(path.read_text())["run"], 1)
]


@pytest.mark.parametrize(("study", "run"), RUNS)
def test_study_gives_its_reference_values(study, run):
    changes = [f"--set={key}={value}" for key, value in run.get("set", {}).items()]
    ran = CliRunner().invoke(build(), ["assess", study, "--only", run["only"], "--json", *changes])
    assert ran.exit_code == 0, (ran.output, ran.exception)
    result = json.loads(ran.stdout)
    rows = [row for source in ("published", "computed") for row in run.get(source, {}).get("expect", [])]
    got = {path: dict(select(result, path)).get(path) for path, _, _ in rows}
    assert got == {
        path: value if isinstance(value, str) else pytest.approx(value, abs=tolerance, rel=0)
        for path, value, tolerance in rows
    }
