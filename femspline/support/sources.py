"""From a path to bytes and text, whatever the compression and the encoding."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import re
import sys
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .errors import InputError, UnreadableError, listed

Source = str | os.PathLike[str]

ZIP_MARK = b"PK\x03\x04"
_UNPACKERS = {
    rb"\x1f\x8b": gzip.decompress,
    rb"\xfd7zXZ": lzma.decompress,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.decompress,
}
_HEAD = 100  # bytes
_WHOLE_ARCHIVES = ("xl/workbook.xml", "content.xml", "doc.kml")  # members that make a zip one document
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


class File(NamedTuple):
    content: bytes
    """Unpacked. Of a point cloud that has a ``path``, only the start: it is read in pieces."""
    name: str
    path: Path | None = None
    """If the content lies there as it is, so that the files beside it belong to it."""
    part: str | None = None
    """The layer, sheet or variable that followed its name, as in GMT's "relief.nc?z"."""


def source_name(source: Source) -> str:
    return "standard input" if source == "-" else os.fspath(source)


def split_part(source: Source) -> tuple[str, str | None]:
    """A file's name, and what follows a question mark that is no part of it."""
    name = os.fspath(source)
    path, mark, part = name.rpartition("?")
    return (path, part) if mark and part and not os.path.exists(name) and os.path.exists(path) else (name, None)


def open_file(source: Source) -> File:
    path, part = split_part(source)
    if is_point_cloud(head := _head(path)):
        return File(head, source_name(path), Path(path), part)
    stored = _stored_bytes(path)
    content = _unpacked(stored, source_name(path), unzip=True)
    return File(content, source_name(path), Path(path) if path != "-" and content is stored else None, part)


def is_point_cloud(content: bytes) -> bool:
    """Whether it starts as LAS or LAZ does: the signature, and twenty bytes on, the version."""
    return bool(re.match(rb"(?s)LASF.{20}\x01[\x00-\x09]", content))


def _head(path: str) -> bytes:
    """Empty for a pipe, which can be read only once."""
    with suppress(OSError):
        if path != "-" and os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(_HEAD)
    return b""


def read_bytes(source: Source, *, unzip: bool = True) -> bytes:
    """The content of a file or, for "-", of standard input; unpacked unless it is a workbook or the like.

    ``unzip`` is False for the formats that are zip archives themselves.
    """
    return _unpacked(_stored_bytes(source), source_name(source), unzip=unzip)


def _stored_bytes(source: Source) -> bytes:
    try:
        if source == "-":
            return sys.stdin.buffer.read()
        with open(source, "rb") as file:
            return file.read()
    except IsADirectoryError:
        raise UnreadableError(
            f"Cannot read {source}: it is a folder. Open a Zarr store with xarray, or a geodatabase with geopandas, "
            "and pass that in Python; or convert it to NetCDF or GeoPackage."
        ) from None
    except OSError as error:
        raise UnreadableError(f"Cannot read {source_name(source)}: {error.strerror}.") from None


def _unpacked(content: bytes, name: str, *, unzip: bool) -> bytes:
    try:
        for magic, unpack in _UNPACKERS.items():
            if re.match(magic, content):
                content = unpack(content)
        if unzip and content.startswith(ZIP_MARK):
            content = _unzip(content, name)
    except (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        if isinstance(error, UnreadableError):
            raise
        raise UnreadableError(f"{name} is a damaged, truncated or encrypted archive ({error}).") from None
    if not content or content.isspace():
        raise UnreadableError(f"{name} is empty.")
    return content


def zip_members(content: bytes) -> list[str]:
    """The files in a zip archive, without those that an operating system adds; none for any other content."""
    if not content.startswith(ZIP_MARK):
        return []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return [
            member
            for member in archive.namelist()
            if not member.endswith("/")
            and not member.startswith("__MACOSX")
            and not os.path.basename(member).startswith(".")
        ]


def holds_shapefile(content: bytes) -> bool:
    return any(member.lower().endswith(".shp") for member in zip_members(content))


def _unzip(content: bytes, name: str) -> bytes:
    files = zip_members(content)
    if holds_shapefile(content) or any(member in files for member in _WHOLE_ARCHIVES):
        return content
    if len(files) != 1:
        raise UnreadableError(
            f"{name} holds {len(files)} files ({listed(files)}). Unpack it, and give the one that is meant."
        )
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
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
