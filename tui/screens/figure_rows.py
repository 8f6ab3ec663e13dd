"""The summary's rows as the overview and the what-if list them."""

import math

from ...metrics.records import Result
from ..summary import Row, summary
from ..tones import Tone
from ..view import View


def row_tone(row: Row, view: View) -> Tone:
    if not isinstance(row.result, Result):
        return Tone.FAILED if row.result and row.result.status == "failed" else Tone.QUIET
    return view.tone(*row.watches)


def fitting_rows(view: View, room: int) -> dict[str, Row]:
    """Where they do not all fit, the least troubled transfers and sections go. Every metric keeps a row."""
    rows = summary(view.assessment)

    def badness(path: str) -> tuple[int, float]:
        row = rows[path]
        unknown = row.value is None or math.isnan(row.value)
        return len(row_tone(row, view).mark), math.inf if unknown else row.worse * (row.value or 0.0)

    rivals: dict[str, list[str]] = {}
    for path in sorted((path for path, row in rows.items() if row.rival), key=badness):
        rivals.setdefault(rows[path].member, []).append(path)
    while len(rows) > room and len(most := max(rivals.values(), key=len, default=[])) > 1:
        del rows[most.pop(0)]
    return rows
