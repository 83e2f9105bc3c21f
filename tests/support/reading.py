"""Reads a file's bytes as a feed, without a store."""

import io
import zipfile
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import openpyxl

from settlement.readers.description import Description
from settlement.readers.formats.parts import Unpacker
from settlement.readers.naming import Place
from settlement.readers.options import ReadingOptions
from settlement.readers.reading import read_feed
from settlement.rules.files import BUILT_IN
from tests.support.market import CHICAGO

OPTIONS = ReadingOptions(CHICAGO, currency="USD")


def read(feed, content, **options):
    content = content.encode() if isinstance(content, str) else content
    options = replace(OPTIONS, **options)
    [part] = Unpacker(options).parts(Place("file", "file"), content, "")
    return read_feed("file", part.read(), BUILT_IN.inputs[feed], part.options)


def described(**keys):
    return {"source": Description(files="*", **keys), "source_name": "test"}


def workbook(adjust=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    adjust(book)
    sink = io.BytesIO()
    book.save(sink)
    return sink.getvalue()


def zipped(members):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return sink.getvalue()


def rows_of(feed, content, **options):
    """Each row as a line of text, with its times by the market's clock."""

    def shown(value):
        if isinstance(value, datetime):
            return f"{value.astimezone(CHICAGO):%m-%d %H:%M %Z}"
        return f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)

    names = [each.name for each in BUILT_IN.feeds[feed].columns if each.name != "congestion" and not each.is_added]
    return [
        " ".join(map(shown, row.values())) for row in read(feed, content, **options).table.select(names).to_pylist()
    ]
