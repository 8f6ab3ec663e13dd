"""`gridtop assess`: one assessment."""

import sys
from typing import Annotated

import typer

Option = typer.Option


def assess(
    source: Annotated[
        str, typer.Argument(metavar="STUDY|HISTORY", help="A study, a bare case or a history.")
    ],
    snapshot: Annotated[str | None, Option(metavar="FEED", help="Take the snapshot from this feed.")] = None,
    at: Annotated[
        str | None, Option(metavar="TIME", help="The last snapshot at or before this time.")
    ] = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="CHANGE", help="A what-if: KEY=V, +=, -= or *=.")
    ] = None,
    only: Annotated[str | None, Option(metavar="LIST", help="Such as powerflow,olb.")] = None,
    advise: Annotated[
        bool, Option("--advise", help="Find the least redispatch that clears the trouble.")
    ] = False,
    verify: Annotated[bool, Option("--verify", help="Check TRM and adequacy by sampling.")] = False,
    json: Annotated[bool, Option("--json", help="Print everything, as JSON.")] = False,
) -> None:
    """Assess one operating point."""
    import msgspec

    from ..metrics import NAMES
    from ..metrics.records import Failed
    from ..monitor.assess import assess_point, operating_point
    from ..monitor.assessment import chosen
    from ..monitor.locate import locate
    from .progress import progress_bars

    wanted = chosen(only)
    study, found, learned = locate(source, snapshot, at)
    point = operating_point(study, changes, snapshot=found, learned=learned)
    with progress_bars("Assessing (the first run also compiles the solvers)") as progress:
        result = assess_point(study, point, found, wanted, progress if verify else None)
        if advise:
            from ..monitor.advice.advise import advise as find_advice

            result = msgspec.structs.replace(result, advice=find_advice(point))
    if json:
        sys.stdout.buffer.write(msgspec.json.encode(result) + b"\n")
    else:
        from .report import print_report

        print_report(result, point.labels)
    if any(isinstance(getattr(result, name), Failed) for name in (*NAMES, "advice")):
        raise typer.Exit(1)
