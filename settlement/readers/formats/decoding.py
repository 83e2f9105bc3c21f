"""Decodes a text file to UTF-8 with LF line endings."""

import math

from charset_normalizer import from_bytes

from settlement.common.errors import refusal
from settlement.readers import limits

_UNICODE = ["utf_8", "utf_16", "utf_32"]


def decode(file: str, content: bytes, code_page: str | None) -> tuple[bytes, str]:
    """Returns the text, and the encoding that it had. `code_page` takes the place of Windows-1252."""
    # Numbers and signs look like noise to the library, so it only says which encodings fit. Unicode comes first.
    fitting = from_bytes(content, cp_isolation=[*_UNICODE, code_page or "cp1252"], threshold=math.inf)
    if (
        found := min(fitting, key=lambda each: ("\0" in str(each), each.encoding not in _UNICODE), default=None)
    ) is None:
        advice = "save it as CSV UTF-8, or name its encoding with --encoding, such as cp1251"
        raise refusal(file, f"it is not text in Unicode or {code_page or 'Windows-1252'}, or it is damaged; {advice}")
    # Joined files have byte-order marks in the middle, and old programs end a file with Ctrl-Z.
    text = content if content.isascii() and found.encoding == "utf_8" else str(found).replace("\ufeff", "").encode()
    text = text.removesuffix(b"\x1a")
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (nul := text.find(b"\0")) >= 0:
        cause = "byte 0x00 is not text; the file is damaged, or of another type, or needs --encoding utf-16-le"
        raise refusal(file, cause, line_at(text, nul))
    _require_short_lines(file, text)
    return text, found.encoding.replace("_", "-")


def line_at(text: bytes, position: int) -> int:
    return text.count(b"\n", 0, position) + 1


def _require_short_lines(file: str, text: bytes) -> None:
    start = 0
    while len(text) - start > limits.MAX_LINE_BYTES:
        end = text.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            limits.require_line_length(file, len(text) - start, line_at(text, start))
        start = end + 1
