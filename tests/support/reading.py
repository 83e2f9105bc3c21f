"""Reads a file's bytes as a feed, without a store."""

import io
import zipfile
from dataclasses import replace

import openpyxl

from settlement.readers.formats.parts import Unpacker
from settlement.readers.naming import Place
from settlement.readers.options import ReadingOptions
from settlement.readers.reading import read_feed
from settlement.schema.registry import FEEDS
from tests.support.market import CHICAGO

OPTIONS = ReadingOptions(CHICAGO)


def read(feed, content, **options):
    content = content.encode() if isinstance(content, str) else content
    options = replace(OPTIONS, **options)
    [part] = Unpacker(options).parts(Place("file", "file"), content, "")
    return read_feed("file", part.read(), FEEDS[feed], options)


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
