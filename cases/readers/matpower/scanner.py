"""MATLAB source as tokens."""

import re
from typing import NamedTuple

from ....errors import Incomplete, InputError

# A quote straight after a value transposes it; anywhere else it opens a string.
_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_CODE = re.compile(rf"""(?:[^%#'".]++|{_STRING}|['"]|\.(?!\.\.))*+(?:\.\.\.)?""")
_TOKEN = re.compile(
    rf"""(?P<gap>(?:[^\S\n]|\.\.\.\n?)*+)(?:
        (?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_]*+)
      | (?P<string>{_STRING})
      | (?P<symbol>\.[*/^']|[=~<>]=|&&|\|\||[\s\S])
      | (?P<finish>\Z))""",
    re.VERBOSE,
)
SEPARATORS = (";", ",", "\n")
_PLAIN_ROW = re.compile(r"([-+.0-9eE \t,]*+)(?:;[ \t]*+\n?|\n)")


class Token(NamedTuple):
    kind: str  # number, name, string, symbol or finish
    text: str
    start: int
    spaced: bool  # between brackets, a space can separate two elements


class Scanner:
    """A cursor in the source. `token` is the next one, not yet taken."""

    def __init__(self, source: str) -> None:
        self._code = _without_comments(source)
        self.token = self._token_at(0)

    def take(self) -> Token:
        taken = self.token
        self.token = self.following()
        return taken

    def following(self) -> Token:
        """The token after `token`."""
        return self._token_at(self.token.start + len(self.token.text))

    def accept(self, text: str) -> bool:
        """Take the token if it is `text`."""
        found = self.token.text == text
        if found:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected()

    def name(self) -> str:
        if self.token.kind != "name":
            raise self.unexpected()
        return self.take().text

    def plain_row(self) -> list[float]:
        """Take a matrix row that holds only numbers, as nearly all do, without making tokens of it."""
        match = _PLAIN_ROW.match(self._code, self.token.start)
        if not match:
            return []
        try:
            row = list(map(float, match[1].split(",") if "," in match[1] else match[1].split()))
        except ValueError:
            return []
        if row:
            self.token = self._token_at(match.end())
        return row

    def ends_statement(self) -> bool:
        """The file's end counts only after a closing bracket: a number or a name there may have been cut."""
        if self.token.kind == "finish":
            return self._code.rstrip().endswith(("]", "}"))
        return self.token.text in SEPARATORS

    def unexpected(self) -> InputError:
        return self.error(f"{self.token.text[:40]!r} is not understood here")

    def error(self, cause: str, start: int | None = None) -> InputError:
        """The error for a fault at `start`, or at the token. On an unfinished last line it is `Incomplete`."""
        start = self.token.start if start is None else start
        line = self._code.count("\n", 0, start) + 1
        last_line = self._code[self._code.rfind("\n") + 1 :].rstrip()
        if self._code.find("\n", start) < 0 and not last_line.endswith(";") or start == len(self._code):
            return Incomplete(f"line {line}: the file is cut short in the middle of a statement")
        return InputError(f"line {line}: {cause}")

    def _token_at(self, position: int) -> Token:
        match = _TOKEN.match(self._code, position)
        assert match and match.lastgroup
        return Token(match.lastgroup, match[match.lastgroup], match.end("gap"), match.end("gap") > position)


def _without_comments(source: str) -> str:
    """The same lines, less their comments and whatever follows a `...`."""
    lines = source.split("\n")
    open_blocks = 0
    for index, line in enumerate(lines):
        if open_blocks or "%" in line or "#" in line or "..." in line:
            open_blocks += line.strip() == "%{"
            code = _CODE.match(line)
            lines[index] = code[0] if code and not open_blocks else ""
            open_blocks -= open_blocks > 0 and line.strip() == "%}"
    return "\n".join(lines)
