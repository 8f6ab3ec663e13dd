import bz2
import gzip

import pytest
from gridtop.decode import limits
from gridtop.decode.binary import read_bytes
from gridtop.decode.cells import Ambiguous
from gridtop.decode.display import printable, spreadsheet_safe
from gridtop.decode.numbers import NumberParser
from gridtop.decode.text import TextDecoder, decode_text, read_text
from gridtop.errors import InputError

TEXT = "name,value\nSüd €,1\nCôte,2\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_is_saved_and_however_it_arrives(encoding, line_end):
    data = TEXT.replace("\n", line_end).encode(encoding)
    decoder = TextDecoder()
    assert decode_text(data) == TEXT
    assert "".join(decoder.add(bytes([byte])) for byte in data) + decoder.add(b"", final=True) == TEXT


@pytest.mark.parametrize(
    ("names", "page"),
    [
        ("Подстанция Северная,Линия Южная", "cp1251"),
        ("Białystok,Łódź,Wrocław", "cp1250"),
        ("変電所の送電線,東京", "cp932"),
        ("表示", "cp932"),
        ("北京变电站", "gbk"),
        ("서울변전소", "cp949"),
        ("l’été “Süd”", "cp1252"),
    ],
)
def test_other_code_pages_are_recognised(names, page):
    assert decode_text(f"time,{names}\n".encode(page)) == f"time,{names}\n"


def test_a_stray_byte_spoils_only_itself():
    assert decode_text(TEXT.encode() + b"\xe9\n") == TEXT + "\ufffd\n"


def test_a_minus_may_be_written_as_accountants_and_typesetters_do():
    assert [NumberParser().parse(text) for text in ("(1.5)", "1.5-", "\u22121.5")] == [-1.5] * 3


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_compressed_files_are_read_whole_or_refused(tmp_path, pack):
    path = tmp_path / "file"
    path.write_bytes(pack(b"one\n") + pack(b"two\n"))
    assert read_text(path) == "one\ntwo\n"
    path.write_bytes(pack(b"one\n")[:-3])
    with pytest.raises(InputError, match="file: .*cut short"):
        read_text(path)


def test_a_file_that_expands_without_end_is_refused(tmp_path):
    path = tmp_path / "bomb.gz"
    path.write_bytes(gzip.compress(bytes(limits.MIB)) * 4096)
    with pytest.raises(InputError, match="limit"):
        read_bytes(path)


def test_what_is_not_a_readable_file_is_named(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.WHOLE_BYTES + 1)
    for path in (tmp_path, tmp_path / "absent", tmp_path / "huge", tmp_path / "a\0b"):
        with pytest.raises(InputError, match=tmp_path.name):
            read_text(path)


@pytest.mark.parametrize(
    "text",
    [
        "1234.5",
        " +1234.50 ",
        "1,234.5",
        "1.234,5",
        "1234,5",
        "1 234,5",
        "1\u202f234.5",
        "1'234.5",
        "1,2345E3",
        "１２３４.５",
    ],
)
def test_a_number_with_one_reading_needs_no_setting(text):
    assert NumberParser().parse(text) == 1234.5


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1e999", "1_000", "1.2.3", "12 34", "1,23,4", "0x10", "10²", "#DIV/0!", "--1"]
)
def test_what_is_not_a_number_is_never_read_as_one(text):
    assert NumberParser().parse_plain([text]) is None
    with pytest.raises(InputError):
        NumberParser().parse(text)


def test_a_number_with_two_readings_follows_the_others_or_the_setting():
    with pytest.raises(Ambiguous, match="1.234 or 1234"):
        NumberParser().parse("1,234")
    for other, value in (("0.5", 1234), ("0,125", 1.234), ("1,000,000", 1234)):
        numbers = NumberParser()
        numbers.parse(other)
        assert numbers.parse("1,234") == value
    assert NumberParser(",").parse("1.234") == 1234


def test_names_stay_text_in_terminals_and_spreadsheets():
    assert printable("a\x1b[2Jb\u202e") == "a?[2Jb?"
    assert [spreadsheet_safe(text) for text in ("=1+1", " @SUM(A1)", "-x", "\t=1", "1-3")] == [
        "'=1+1",
        "' @SUM(A1)",
        "'-x",
        "?=1",
        "1-3",
    ]
