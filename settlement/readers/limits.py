"""How large an input may be. Each limit is far above real use, and is checked before memory is spent on it."""

from settlement.errors import refusal

MOST_FILE_BYTES = 512 * 2**20
MOST_ARCHIVE_BYTES = 4 * 2**30
MOST_ARCHIVE_MEMBERS = 20_000
DEEPEST_ARCHIVE = 3
MOST_NOTICE_BYTES = 8 * 2**20
MOST_LINE_BYTES = 64 * 2**10
MOST_COLUMNS = 500
MOST_CELLS = 100_000_000
MOST_ROWS_ABOVE_HEADER = 50


def require_size(file: str, size: int, what: str = "it is") -> None:
    if size > MOST_FILE_BYTES:
        raise refusal(file, f"{what} over the limit of {MOST_FILE_BYTES // 2**20} MiB; split it, by day for example")


def require_shape(file: str, rows: int, columns: int, line: int | None = None) -> None:
    if columns > MOST_COLUMNS:
        raise refusal(
            file, f"it has {columns:,} columns, and the limit is {MOST_COLUMNS}; remove the unused ones", line
        )
    if rows * columns > MOST_CELLS:
        raise refusal(file, f"it has over the limit of {MOST_CELLS:,} cells; split it, by day for example")


def require_line_length(file: str, length: int, line: int | None) -> None:
    if length > MOST_LINE_BYTES:
        raise refusal(file, f"the line is longer than the limit of {MOST_LINE_BYTES:,} bytes", line)
