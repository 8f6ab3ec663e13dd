"""An assessment as a table for people. `--json` has all of it."""

import shlex
import sys
from collections import Counter
from collections.abc import Iterator

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..decode.display import printable
from ..metrics import NAMES
from ..metrics.adequacy.result import Adequacy
from ..metrics.contingencies.result import Contingencies
from ..metrics.labels import Labels
from ..metrics.records import Failed, Result
from ..metrics.trm.result import Trm
from ..monitor.advice.result import Advice
from ..monitor.assessment import Assessment
from ..tui.number_format import mw, significant
from ..tui.pane import metric_summaries
from ..tui.screen_table import SCREENS
from ..tui.summary import briefly, summary
from ..tui.tones import Tone
from ..tui.widgets.limit_table import count_of_limits, limit_columns, limit_rows

_MOST_LIMITS_OF_A_KIND = 6


def print_report(assessment: Assessment, labels: Labels) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 200)
    table = Table(box=None, pad_edge=False, show_header=False)
    for justify in ("left", "left", "right", "left"):
        table.add_column(justify=justify, overflow="fold")
    for row in summary(assessment, labels, metric_summaries(SCREENS)).values():
        if row.result:
            table.add_row(*map(_safe, (row.metric_title, row.label, row.value_text, row.limited_by)))
    when = f" at {assessment.time:%Y-%m-%d %H:%M:%S} UTC" if assessment.time else ""
    console.print(_safe(assessment.study + when), style="bold")
    _print_table(console, table)
    if isinstance(assessment.contingencies, Contingencies) and assessment.contingencies.limits:
        _print_limits(console, assessment.contingencies, labels)
    for line in _notes(assessment, labels):
        console.print(_safe(line))
    for warning in assessment.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def _print_table(console: Console, table: Table) -> None:
    for line in console.render_lines(table, pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        console.print(text)


def _print_limits(console: Console, outages: Contingencies, labels: Labels) -> None:
    rows, columns = limit_rows(outages), limit_columns(lambda: labels)
    table = Table(box=None, pad_edge=False, header_style="dim")
    for column in columns:
        table.add_column(column.title, justify="right" if column.show else "left", overflow="fold")
    # A few of each kind, so that many overloads do not hide the worst voltages.
    shown: Counter[Tone] = Counter()
    for key, row in rows.items():
        shown[row.tone] += 1
        if shown[row.tone] <= _MOST_LIMITS_OF_A_KIND:
            table.add_row(*(_safe((column.show or str)(column.of(key, row))) for column in columns))
    worst = "; the worst of each kind" if table.row_count < len(rows) else ""
    console.print(f"\nOutages would put {count_of_limits(outages)} past an emergency limit{worst}:")
    _print_table(console, table)
    console.print()


def _notes(assessment: Assessment, labels: Labels) -> Iterator[str]:
    if isinstance(assessment.powerflow, Failed):
        yield f"FAILED: {assessment.powerflow.reason}"
    for name in NAMES:
        result = getattr(assessment, name)
        if isinstance(result, Result):
            yield from (f"* {name}: {caveat}" for caveat in result.caveats)
            yield from (f"~ {name} assumes: {assumed}" for assumed in result.assumed)
    transfers = assessment.trm.transfers if isinstance(assessment.trm, Trm) else {}
    adequacy = assessment.adequacy if isinstance(assessment.adequacy, Adequacy) else None
    for name, transfer in transfers.items():
        if transfer.monte_carlo_trm_mw is not None:
            yield f"Verified {name}: TRM {mw(transfer.trm_mw)}, by Monte Carlo {mw(transfer.monte_carlo_trm_mw)}"
    if adequacy and (annual := adequacy.annual):
        yield (
            f"Adequacy of generation over the profile's {annual.hours:,.0f} h: LOLE {significant(annual.lole_hours, 'h')}"
            f" or {significant(annual.lole_days, 'days')}, EUE {significant(annual.eue_mwh, 'MWh')}"
        )
    if adequacy and (lp := adequacy.lp):
        yield (
            f"Verified adequacy: LOLP {significant(lp.lolp)} +/- {significant(lp.lolp_error)}, EUE {significant(lp.eue_mwh)}"
            f" +/- {significant(lp.eue_error_mwh, 'MWh')} by linear programs over {lp.enumerated + lp.sampled:,} states"
        )
    if advice := assessment.advice:
        yield f"Advice: {advice.summary if isinstance(advice, Advice) else briefly(advice, assessment).reason}"
        if isinstance(advice, Advice):
            for key, value in advice.changes.items():
                yield f"  --set {shlex.quote(f'{labels.key(key)}={value:.12g}')}"
            yield from (f"  not cleared: {each}" for each in advice.remaining)
            yield from (f"  also standing: {each}" for each in advice.other_alarms)


def _safe(words: str | Text) -> Text:
    text = Text.assemble(words)
    text.plain = printable(text.plain)
    return text
