"""Decodes a text file to UTF-8 with LF line endings."""

import codecs
import re
from dataclasses import dataclass

from settlement.common.errors import refusal
from settlement.readers import limits

# UTF-32 comes first, since its little-endian byte-order mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNMARKED_UTF16 = {"utf-16-le": re.compile(rb"([^\0]\0){4}"), "utf-16-be": re.compile(rb"(\0[^\0]){4}")}
_WESTERN = "cp1252"
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Other alphabets, misread as Windows-1252, give long runs of accented letters or rarely used symbols.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81-\x84\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d\xa4\xa6\xa8\xac\xaf\xb8]")


@dataclass(frozen=True)
class Text:
    content: bytes
    encoding: str
    remarks: tuple[str, ...] = ()


def decode(file: str, content: bytes, code_page: str | None) -> Text:
    """Tries a byte-order mark, then UTF-8, then `code_page`, then Windows-1252 if the text looks Western.

    Any other text is refused: encoding detectors guess badly on files that are mostly numbers.
    """
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = encoding or next((name for name, start in _UNMARKED_UTF16.items() if start.match(content)), "utf-8")
    remarks: tuple[str, ...] = ()
    if encoding != "utf-8" or not content.isascii():
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding != "utf-8":
                line = error.object[: error.start].decode(encoding, errors="replace").count("\n") + 1
                raise refusal(file, f"it starts as {encoding} text, but is damaged or cut short here", line) from None
            encoding = code_page or _WESTERN
            text, remarks = _from_code_page(file, content, code_page, error.start)
        # Concatenated files have byte-order marks in the middle.
        content = text.replace("\n\ufeff", "\n").encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (nul := content.find(b"\0")) >= 0:
        raise refusal(file, "byte 0x00 is not text; the file is damaged, or of another type", _line_at(content, nul))
    _require_short_lines(file, content)
    return Text(content.removesuffix(b"\x1a"), encoding.removesuffix("-sig"), remarks)


def _from_code_page(file: str, content: bytes, code_page: str | None, fault: int) -> tuple[str, tuple[str, ...]]:
    line = _line_at(content, fault)
    if code_page:
        try:
            return content.decode(code_page), ()
        except UnicodeError as error:
            line = _line_at(content, getattr(error, "start", fault))
            raise refusal(file, f"it is neither UTF-8 nor {code_page} text; give its --encoding", line) from None
    if _NOT_WESTERN.search(content) or _UTF8_CHARACTER.search(content):
        cause = f"byte 0x{content[fault]:02x} is not UTF-8, and the file's encoding is unclear"
        raise refusal(file, f"{cause}; save it as CSV UTF-8, or name it with --encoding, such as cp1251", line)
    text = content.decode(_WESTERN)
    word = next(
        each[0] for each in re.finditer(r"[^,;\t\r\n]+", text[max(fault - 30, 0) : fault + 30]) if not each[0].isascii()
    )
    return text, (f"read as Windows-1252, which gives {word!r} on line {line}; if that is wrong, give --encoding",)


def _line_at(content: bytes, position: int) -> int:
    return max(content.count(b"\n", 0, position), content.count(b"\r", 0, position)) + 1


def _require_short_lines(file: str, content: bytes) -> None:
    start = 0
    while len(content) - start > limits.MAX_LINE_BYTES:
        end = content.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            limits.require_line_length(file, len(content) - start, _line_at(content, start))
        start = end + 1
