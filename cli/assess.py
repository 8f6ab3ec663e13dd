"""`gridtop assess`: one assessment."""

import sys
from typing import Annotated

import msgspec
import typer


def assess(
    study: str,
    changes: Annotated[list[str] | None, typer.Option("--set")] = None,
    only: str | None = None,
    verify: bool = False,
    json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """Assess one operating point."""
    from ..cases.load import load_study
    from ..monitor.assess import assess_point, operating_point

    loaded = load_study(study)
    result = assess_point(
        loaded, operating_point(loaded, changes), None, only, (lambda *_: None) if verify else None
    )
    sys.stdout.buffer.write(msgspec.json.encode(result) + b"\n")
