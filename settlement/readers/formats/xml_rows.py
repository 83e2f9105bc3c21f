"""Reads XML as a table, with a row for each element that the source's description names."""

import io
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.sax import ContentHandler, SAXParseException
from xml.sax.handler import feature_namespaces
from xml.sax.xmlreader import AttributesNSImpl

import numpy as np
import pyarrow as pa
from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from settlement.common.errors import refusal
from settlement.readers import limits
from settlement.readers.formats.table import TextTable
from settlement.readers.options import ReadingOptions

_MAX_DEPTH = 50
_MAX_JOINED = 1000


class XmlHandler(ContentHandler):
    """Parses with no DTD and no entities, and turns each fault into a refusal."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.file, self.parser = file, DefusedExpatParser(forbid_dtd=True)

    def parse(self, content: bytes) -> None:
        self.parser.setFeature(feature_namespaces, True)
        self.parser.setContentHandler(self)
        try:
            self.parser.parse(io.BytesIO(content))
        except DefusedXmlException:
            cause = "XML may not have a DTD or entities; remove the DOCTYPE"
            raise refusal(self.file, cause, self.parser.getLineNumber()) from None
        except SAXParseException as error:
            cause = f"it is not well-formed XML ({error.getMessage()})"
            raise refusal(self.file, cause, error.getLineNumber()) from None
        except (LookupError, ValueError) as error:
            raise refusal(self.file, f"its encoding cannot be read ({error}); save it as UTF-8", 1) from None


@dataclass(slots=True)
class _Element:
    """`values` are its attributes, and the text of each child that has only text."""

    path: str
    line: int
    parent: "_Element | None"
    values: dict[str, str]
    text: list[str] = field(default_factory=list)
    has_rows: bool = False


class _Rows(XmlHandler):
    def __init__(self, file: str, paths: list[str]) -> None:
        super().__init__(file)
        self.paths = tuple(f"/{path.strip('/')}" for path in paths)
        self.rows: list[_Element] = []
        self.open = _Element("", 1, None, {})

    def startElementNS(self, name: tuple[str | None, str], qname: object, attrs: AttributesNSImpl) -> None:  # noqa: N802
        values = {key[1]: value for key, value in attrs.items()}
        self.open = _Element(f"{self.open.path}/{name[1]}", self.parser.getLineNumber(), self.open, values)
        if self.open.path.count("/") > _MAX_DEPTH:
            raise refusal(self.file, f"its elements lie more than {_MAX_DEPTH} deep", self.open.line)

    def characters(self, content: str) -> None:
        self.open.text.append(content.strip("\n"))

    def endElementNS(self, name: tuple[str | None, str], qname: object) -> None:  # noqa: N802
        element, parent = self.open, self.open.parent or self.open
        self.open, is_row = parent, element.path.endswith(self.paths)
        if text := "".join(element.text).strip():
            element.values["value" if is_row else ""] = text
        element.text.clear()
        if is_row or element.has_rows:
            parent.has_rows = True
            self.rows += [element] * is_row
        else:  # What it holds belongs to the element around it, such as a heading's day.
            for key, value in element.values.items():
                path = f"{name[1]}/{key}".rstrip("/")
                parent.values[path] = _joined(parent.values.get(path), value)
            limits.require_shape(self.file, 1, len(parent.values), element.line)


def _joined(earlier: str | None, value: str) -> str:
    """A repeated element gives one cell, which no number or date can be read from. A name need not be said twice."""
    if earlier is None or (earlier == value and not any(map(str.isdigit, value))):
        return value
    return earlier if len(earlier) > _MAX_JOINED else f"{earlier}; {value}"


def read_xml(file: str, content: bytes, options: ReadingOptions) -> TextTable:
    """A row's cells are its own values, and those of the elements around it."""
    described = options.source if options.source.rows else next(each for each in options.shipped if each.rows)
    handler = _Rows(file, described.rows)
    handler.parse(content)
    if not handler.rows and described is options.source:
        raise refusal(file, f"it has no element {' or '.join(described.rows)}, which its description gives as `rows`")
    columns: dict[str, list[str]] = {}
    for at, row in enumerate(handler.rows):
        element: _Element | None = row
        while element:
            owner = "" if element is row else element.path.rpartition("/")[2] + "/"
            for key, value in element.values.items():
                if (path := owner + key) not in columns:
                    limits.require_shape(file, len(handler.rows), len(columns) + 1, element.line)
                    columns[path] = [""] * len(handler.rows)
                columns[path][at] = value
            element = element.parent
    if any(heading.startswith("/") for heading in described.columns):
        columns = {f"/{path}": cells for path, cells in columns.items()} or {each: [] for each in described.columns}
    else:
        columns = _headed(columns, (*described.columns, *described.words, *options.ignored))
    lines = np.array([row.line for row in handler.rows], np.int64)
    cells = [pa.array(values, pa.string()) for values in columns.values()]
    return TextTable(list(columns), cells, lines, "XML", int(lines[0]) if len(lines) else 1)


def _headed(columns: dict[str, list[str]], headings: Iterable[str]) -> dict[str, list[str]]:
    """Heads each column as the description spells its path, or else by its last name if that is not ambiguous.

    Rows of different elements may have one thing at different paths. Those become one column, if no row has two.
    """
    spelt = {heading.replace("@", ""): heading for heading in headings}
    alike: dict[str, list[str]] = {}
    for path in columns:
        alike.setdefault(spelt.get(path) or spelt.get(last := path.rpartition("/")[2], last), []).append(path)
    headed = {}
    for heading, paths in alike.items():
        filled = [[cell for cell in cells if cell] for cells in zip(*(columns[path] for path in paths), strict=True)]
        if all(len(cells) < 2 for cells in filled):
            headed[heading] = ["".join(cells) for cells in filled]
        else:
            headed |= {path: columns[path] for path in paths}
    return headed
