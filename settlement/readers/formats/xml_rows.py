"""Reads XML as a table, with a row for each element that the source's description names."""

import io
from collections import Counter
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
from settlement.readers.description import Description
from settlement.readers.formats.table import TextTable

_MAX_DEPTH = 50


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
        self.unread: Counter[str] = Counter()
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
            lifted = {f"{name[1]}/{key}".rstrip("/"): value for key, value in element.values.items()}
            if lifted.keys() & parent.values.keys():
                self.unread[element.path[1:]] += 1
            for key, value in lifted.items():
                parent.values.setdefault(key, value)
            limits.require_shape(self.file, 1, len(parent.values), element.line)


def read_xml(file: str, content: bytes, described: Description) -> TextTable:
    """A row's cells are its own values, and those of the elements around it."""
    handler = _Rows(file, described.rows)
    handler.parse(content)
    if not handler.rows:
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
    columns = _headed(file, columns, described)
    remarks = tuple(
        f"passed over {count:,} repeated {path}; if they are rows, add it to the description's `rows`"
        for path, count in handler.unread.items()
    )
    lines = np.array([row.line for row in handler.rows], np.int64)
    cells = [pa.array(values, pa.string()) for values in columns.values()]
    return TextTable(list(columns), cells, lines, "XML", int(lines[0]), remarks=remarks)


def _headed(file: str, columns: dict[str, list[str]], described: Description) -> dict[str, list[str]]:
    """Heads each column as the description spells its path, or else by its last name if that is not ambiguous.

    Rows of different elements may have one thing at different paths. Those become one column, if no row has two.
    """
    spelt = {heading.replace("@", ""): heading for heading in (*described.columns, *described.words)}
    alike: dict[str, list[str]] = {}
    for path in columns:
        alike.setdefault(spelt.get(path) or spelt.get(last := path.rpartition("/")[2], last), []).append(path)
    headed = {}
    for heading, paths in alike.items():
        filled = [[cell for cell in cells if cell] for cells in zip(*(columns[path] for path in paths), strict=True)]
        if all(len(cells) < 2 for cells in filled):
            headed[heading] = ["".join(cells) for cells in filled]
        elif any("/" not in path for path in paths) and (aside := [path for path in paths if path.count("/") > 1]):
            cause = f"{aside[0]} is named like a value of the rows, but its element is not among the `rows`"
            raise refusal(file, f'{cause}; add it there, or map "{aside[0]}" to "ignored"')
        else:
            headed |= {path: columns[path] for path in paths}
    return headed
