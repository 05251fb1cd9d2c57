"""From a path to bytes and text, whatever the compression and the encoding."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import sys
import zipfile
import zlib
from typing import Any, NamedTuple

from .errors import InputError, UnreadableError, listed

Source = str | os.PathLike[str]

ZIP_MARK = b"PK\x03\x04"
_UNPACKERS = {b"\x1f\x8b": gzip.decompress, b"\xfd7zXZ": lzma.decompress, b"BZh9": bz2.decompress}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Decoded(NamedTuple):
    text: str
    """With plain line ends."""
    was_guessed: bool
    """Whether the code page had to be guessed."""


def source_name(source: Source) -> str:
    return "standard input" if source == "-" else os.fspath(source)


def read_bytes(source: Source, *, unzip: bool = True) -> bytes:
    """The content of a file or, for "-", of standard input; unpacked unless it is a workbook.

    ``unzip`` is False for the formats that are zip archives themselves.
    """
    name = source_name(source)
    try:
        if source == "-":
            content = sys.stdin.buffer.read()
        else:
            with open(source, "rb") as file:
                content = file.read()
    except OSError as error:
        raise UnreadableError(f"Cannot read {name}: {error.strerror}.") from None
    try:
        for magic, unpack in _UNPACKERS.items():
            if content.startswith(magic):
                content = unpack(content)
        if unzip and content.startswith(ZIP_MARK):
            content = _unzip(content, name)
    except (OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise UnreadableError(f"{name} is a damaged, truncated or encrypted archive ({error}).") from None
    if not content or content.isspace():
        raise UnreadableError(f"{name} is empty.")
    return content


def _unzip(content: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return content
        files = [
            member
            for member in archive.namelist()
            if not member.endswith("/")
            and not member.startswith("__MACOSX")
            and not os.path.basename(member).startswith(".")
        ]
        if len(files) != 1:
            raise UnreadableError(
                f"{name} holds {len(files)} files ({listed(files)}). Unpack it, and give the one that is meant."
            )
        return archive.read(files[0])


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zero that pads every plain letter."""
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return codec
    head = content[:2000]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(content: bytes, name: str, encoding: str | None = None) -> Decoded:
    if encoding is None:
        encoding = _wide_encoding(content)
    guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{name} is not {encoding} text ({error}). Give its --encoding.") from None
        # Digits and separators are the same in every code page; only names and degree signs can suffer.
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        guessed = True
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file, nor in a binary format that can be read.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, guessed)


def parse_geojson(text: str, name: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is not valid JSON, or is truncated: {error}.") from None
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{name} is JSON but not GeoJSON: it has no 'type'.")
    return document
