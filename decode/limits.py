"""How much input may hold. Each limit is well above what users bring; docs/feeds.md lists them."""

MIB = 1 << 20

WHOLE_BYTES = 256 * MIB  # a file that is read in one piece, after decompression
STREAM_BYTES = 16_384 * MIB  # a compressed table that is read as a stream, after decompression
EXPANSION = 250  # decompressed to compressed size ...
FREE_EXPANSION_BYTES = 32 * MIB  # ... once the output is larger than this
LINE_CHARACTERS = 16 * MIB
COLUMNS = 200_000
SHEET_CELLS = 20_000_000  # rows times columns of a worksheet
ROWS_ABOVE_HEADER = 100
LOOKAHEAD_CELLS = 2_000_000  # searched for a date or a number that shows how the others are written
RECORDS = 2_000_000  # rows of a table that a study names
NESTING = 16
FOLDER_FILES = 2_000_000
MESSAGES_A_POLL = 100_000
BYTES_A_POLL = 64 * MIB  # from a broker or a pipe
CHUNK_BYTES = MIB // 4


def in_mib(size_bytes: int) -> str:
    return f"{size_bytes // MIB:,} MiB"
