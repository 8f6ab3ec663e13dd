"""The syntax that the three kinds of list share: one statement a line, comments, and blocks closed by END."""

import re
from collections.abc import Iterator

from ...decode.display import quoted
from ...errors import InputError
from ...metrics.contingencies.settings import ListFile

_COMMENT_LINE = re.compile(r"\s*(?:[/!#]|COM(?:\s|$))", re.IGNORECASE)
# A quote closes a word only before a gap, so that 'O'HARE 1' is one name.
_WORD = re.compile(
    r"""(?P<quote>['"])(?P<quoted>.*?)(?:(?P=quote)(?=[\s,/]|$)|$)|(?P<comment>[/!]|\#(?!\S))|[^\s,/]+"""
)
# A contingency's name may hold a slash without being in quotes.
_NAME_WITH_SLASH = re.compile(r"""^(\s*CONTINGENCY\s+)([^\s'"/]+/[^\s'"/*]\S*)""", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,12}\.?[0-9]{0,20}|\.[0-9]{1,20})(?:[Ee][-+]?[0-9]{1,2})?")
_STRAIGHT_QUOTES = str.maketrans("‘’“”", "''\"\"")


class Statement:
    """The words of one line, which are taken from the left. What does not fit raises `InputError`."""

    def __init__(self, file: str, line: int, words: list[str], keywords: list[str]) -> None:
        self.file, self.line = file, line
        self.keywords = keywords  # the words in capitals, with "" for one in quotes
        self.body: list[Statement] = []  # of a statement that opens a block
        self.lacks_end = False
        self._words, self._taken = words, 0

    @property
    def is_finished(self) -> bool:
        return self._taken == len(self._words)

    def next_is(self, *keywords: str) -> bool:
        return not self.is_finished and self.keywords[self._taken] in keywords

    def next_is_number(self, ahead: int = 0) -> bool:
        place = self._taken + ahead
        return place < len(self._words) and bool(_NUMBER.fullmatch(self.keywords[place]))

    def accept(self, *keywords: str) -> str | None:
        """The next word, if it is one of these."""
        return self.word().upper() if self.next_is(*keywords) else None

    def expect(self, *keywords: str) -> str:
        if keyword := self.accept(*keywords):
            return keyword
        raise self.not_understood()

    def word(self) -> str:
        if self.is_finished:
            raise self.not_understood()
        self._taken += 1
        return self._words[self._taken - 1]

    def number(self) -> float:
        if not self.next_is_number():
            raise self.not_understood()
        return float(self.word())

    def finish(self) -> None:
        if not self.is_finished:
            raise self.not_understood()

    def not_understood(self) -> InputError:
        if self.is_finished:
            return InputError(f"{self} is cut short")
        where = f" from {quoted(self._words[self._taken])} on" if self._taken else ""
        return InputError(f"{self} is not understood{where}")

    def __str__(self) -> str:
        return quoted(" ".join(self._words))


def statements_of(file: ListFile) -> Iterator[Statement]:
    for number, line in enumerate(file.text.translate(_STRAIGHT_QUOTES).split("\n"), 1):
        if _COMMENT_LINE.match(line):
            continue
        words, keywords = [], []
        for match in _WORD.finditer(_NAME_WITH_SLASH.sub(r"\1'\2'", line)):
            if match["comment"]:
                break
            words.append(match["quoted"].strip() if match["quote"] else match[0])
            keywords.append("" if match["quote"] else match[0].upper())
        if len(words) > 2 and keywords[0] in ("SUBSYSTEM", "SYSTEM", "JOIN") and keywords[-1] == "END":
            yield Statement(file.name, number, words[:-1], keywords[:-1])
            words, keywords = words[-1:], keywords[-1:]
        if words:
            yield Statement(file.name, number, words, keywords)


def included_name(statement: Statement) -> str | None:
    """The file that an INCLUDE statement names."""
    if statement.keywords[:-1] not in (["INCLUDE"], ["MUST", "INCLUDE"]):
        return None
    statement.accept("MUST")
    statement.expect("INCLUDE")
    return statement.word()
