"""Gives every table of every page a download as CSV, by reading the page itself, so that the two always agree."""

import csv
import io
import re
from collections.abc import Callable
from html import escape
from html.parser import HTMLParser
from itertools import count

# A calendar is no table of data, and a source file has a download of its own.
_TABLE = re.compile(r'<table(?![^>]*class="(?:month|source)")[^>]*>.*?</table>(?:</div>(?=\n))?', re.DOTALL)
_NUMBER = re.compile(r"\u2212?\d{1,3}(,\d{3})*(\.\d+)?")


def with_downloads(page: str, address_of: Callable[[int], str]) -> str:
    numbers = count(1)
    link = '\n<p class="csv"><a href="{}" rel="nofollow">This table as CSV</a></p>'
    return _TABLE.sub(lambda found: found[0] + link.format(escape(address_of(next(numbers)))), page)


def table_as_csv(page: str, number: int) -> bytes | None:
    tables = _TABLE.findall(page)
    if not 1 <= number <= len(tables):
        return None
    reader, text = _Cells(), io.StringIO()
    reader.feed(tables[number - 1])
    csv.writer(text).writerows([_plain(" ".join(cell.split())) for cell in row] for row in reader.rows)
    return text.getvalue().encode("utf-8-sig")


def _plain(cell: str) -> str:
    """A number loses its separators, and text that a spreadsheet would run gets an apostrophe."""
    if _NUMBER.fullmatch(cell):
        return cell.replace(",", "").replace("\u2212", "-")
    return f"'{cell}" if cell[:1] in ("=", "+", "-", "@") else cell


class _Cells(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1] += [""] * int(dict(attrs).get("colspan") or 1)

    def handle_data(self, data: str) -> None:
        if self.rows and self.rows[-1]:
            self.rows[-1][-1] += data
