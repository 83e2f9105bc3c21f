"""How large an input may be. Each limit is far above real use, and is checked before memory is spent on it."""

from settlement.common.errors import refusal

MAX_FILE_BYTES = 512 * 2**20
MAX_ARCHIVE_BYTES = 4 * 2**30
MAX_ARCHIVE_MEMBERS = 20_000
MAX_ARCHIVE_DEPTH = 3
MAX_NOTICE_BYTES = 8 * 2**20
MAX_LINE_BYTES = 64 * 2**10
MAX_COLUMNS = 500
MAX_CELLS = 100_000_000
MAX_ROWS_ABOVE_HEADER = 50


def require_size(file: str, size: int, what: str = "it is") -> None:
    if size > MAX_FILE_BYTES:
        raise refusal(file, f"{what} over the limit of {MAX_FILE_BYTES // 2**20} MiB; split it, by day for example")


def require_shape(file: str, rows: int, columns: int, line: int | None = None) -> None:
    if columns > MAX_COLUMNS:
        raise refusal(file, f"it has {columns:,} columns, and the limit is {MAX_COLUMNS}; remove the unused ones", line)
    if rows * columns > MAX_CELLS:
        raise refusal(file, f"it has over the limit of {MAX_CELLS:,} cells; split it, by day for example")


def require_line_length(file: str, length: int, line: int | None) -> None:
    if length > MAX_LINE_BYTES:
        raise refusal(file, f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes", line)
