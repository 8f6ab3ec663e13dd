"""Checking the blocks of a UCTE-DEF file."""

from ....errors import Incomplete
from ..notes import Notes

_UCTE_WIDTHS = {"##N": 64, "##L": 44, "##T": 69}  # up to each block's last field that must be there


def check_ucte(text: str, notes: Notes) -> None:
    """Refuse a file that is cut short. With no closing mark, this goes by what a whole file would have."""
    blocks: dict[str, list[str]] = {}
    block = ""
    for line in text.split("\n"):
        if line.startswith("##") and not line.startswith("##Z"):
            block = line[:4].strip()
            blocks.setdefault(block, [])
        elif line.strip() and not line.startswith("##") and block:
            blocks[block].append(line)
    last_line = text[text.rfind("\n") + 1 :]
    if not blocks.get("##L") and not blocks.get("##T"):
        raise Incomplete("the file has no lines or transformers: it is cut short, or not UCTE-DEF")
    if last_line.strip() and not last_line.startswith("##") and len(last_line) < _UCTE_WIDTHS.get(block, 0):
        raise Incomplete("the file is cut short in its last record")
    if block in ("##L", "##T"):
        joined = {
            node
            for kind in ("##L", "##T")
            for line in blocks.get(kind, ())
            for node in (line[:8], line[9:17])
        }
        for node in (line[:8] for line in blocks.get("##N", ())):
            if node not in joined and not node.startswith("X"):
                raise Incomplete(f"the file is cut short: it has no branch at node {node!r} and no ##R block")
    notes.add_all(
        "the tap tables of ##TT are not used, for the transformers",
        (line[:19] for line in blocks.get("##TT", ())),
    )
