"""Reads JSON Lines: one object a line. Numbers keep their digits, and never become floats."""

import io
import json
from collections import Counter

import numpy as np
import pyarrow as pa

from settlement.common.errors import refusal
from settlement.readers import limits
from settlement.readers.formats.table import TextTable


def read_json_lines(file: str, content: bytes) -> TextTable:
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_as_object)
    columns: dict[str, list[str]] = {}
    lines: list[int] = []
    for line, text in enumerate(io.BytesIO(content), 1):
        if text.isspace():
            continue
        try:
            row = decoder.decode(text.decode())
            if not isinstance(row, dict):
                raise ValueError("it is not an object")
            for name in row.keys() - columns.keys():
                name.encode()
                columns[name] = [""] * len(lines)
            for name, cells in columns.items():
                cells.append(_as_text(row.get(name)))
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", error)
            raise refusal(
                file, f"it cannot be read as JSON Lines ({cause}); expected one object a line", line
            ) from None
        lines.append(line)
        limits.require_shape(file, len(lines), len(columns), line)
    header = sorted(columns)
    arrays = [pa.array(columns[name], pa.string()) for name in header]
    return TextTable(header, arrays, np.array(lines, dtype=np.int64), "JSON Lines", lines[0])


def _as_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    row = dict(pairs)
    if len(row) < len(pairs):
        raise ValueError(f"it has {Counter(name for name, _ in pairs).most_common(1)[0][0]!r} twice")
    return row


def _as_text(value: object) -> str:
    if isinstance(value, str):
        value.encode()  # Raises for a lone surrogate, which JSON allows but UTF-8 does not.
        return value
    return "" if value is None else json.dumps(value)
