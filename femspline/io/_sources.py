"""From a path to bytes and text, whatever the compression and the encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib

from .._errors import InputError, listed

Source = str | os.PathLike[str]

_UNPACKERS = {b"\x1f\x8b": gzip.decompress, b"\xfd7zXZ": lzma.decompress, b"BZh9": bz2.decompress}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def source_name(source: Source) -> str:
    return "standard input" if source == "-" else os.fspath(source)


def read_bytes(source: Source) -> bytes:
    """The content of a file or, for "-", of standard input; unpacked unless it is a workbook."""
    name = source_name(source)
    try:
        if source == "-":
            content = sys.stdin.buffer.read()
        else:
            with open(source, "rb") as file:
                content = file.read()
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    try:
        for magic, unpack in _UNPACKERS.items():
            if content.startswith(magic):
                content = unpack(content)
        if content.startswith(b"PK\x03\x04"):
            content = _unzip(content, name)
    except (OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{name} is a damaged, truncated or encrypted archive ({error}).") from None
    if not content or content.isspace():
        raise InputError(f"{name} is empty.")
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
            raise InputError(
                f"{name} holds {len(files)} files ({listed(files)}). Unpack it, and give the one that is meant."
            )
        return archive.read(files[0])


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed."""
    if encoding is None:
        encoding = next((codec for mark, codec in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    if encoding is None:
        head = content[:2000]
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{name} is not {encoding} text ({error}). Give its --encoding.") from None
        # Digits and separators are the same in every code page; only names and degree signs can suffer.
        text, guessed = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file, nor in a binary format that can be read.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, guessed


def read_text(source: Source) -> str:
    return decode(read_bytes(source), source_name(source))[0]
