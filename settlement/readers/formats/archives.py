"""Unpacks gzip and zip within the size limits. Nothing is written to disk, so a member's name is only a label."""

import gzip
import io
import lzma
import zipfile
import zlib
from typing import IO

from settlement.common.errors import refusal
from settlement.readers import limits

_DAMAGE = (OSError, EOFError, ValueError, NotImplementedError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CHUNK_BYTES = 2**24


def gunzip(file: str, content: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
            # Measure in a first pass that discards the data: only unpacking reveals the true size.
            size = 0
            while chunk := packed.read(_CHUNK_BYTES):
                size += len(chunk)
                limits.require_size(file, size, "unpacked, it is")
            packed.seek(0)
            return packed.read()
    except _DAMAGE as error:
        raise refusal(file, f"the gzip data is damaged or cut short ({error})") from None


def open_zip(file: str, content: bytes) -> zipfile.ZipFile:
    if content.count(b"PK\x01\x02") > limits.MAX_ARCHIVE_MEMBERS:
        raise refusal(file, f"it holds over the limit of {limits.MAX_ARCHIVE_MEMBERS:,} files; split it")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _DAMAGE as error:
        raise refusal(file, f"the zip data is damaged or cut short ({error})") from None
    for member in archive.infolist():
        if member.flag_bits & 1:
            raise refusal(file, "it is protected by a password; unpack it first")
        # Python unpacks the other methods without a bound, whatever size the member claims.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refusal(file, "it is packed by a method other than deflate; unpack it first")
    return archive


def read_member(file: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    limits.require_size(file, member.file_size, "unpacked, it is")
    try:
        stream: IO[bytes]
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except _DAMAGE as error:
        raise refusal(file, f"the zip data is damaged or cut short ({error})") from None
