"""The one place where a file's compression and text encoding are undone."""

import codecs
import gzip
from pathlib import Path

from precursor.errors import InputError

# What a gzip file may unpack to: a floor, plus a multiple of its own size, up to a ceiling. Real meshes reach 10 to 50.
_SMALL_CONTENT, _BEST_COMPRESSION, _LARGEST_CONTENT = 2**27, 200, 2**36
_BLOCK = 2**24

# UTF-32's marks come first because they begin with UTF-16's.
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_content(path: Path, limit: int = -1) -> bytes:
    """A file's bytes, gunzipped, with UTF-16 text turned into UTF-8 and no byte-order mark."""
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        content = _unpacked(path, limit) if compressed else file.read(limit)
    encoding = _wide_encoding(content[:32])
    if encoding:
        content = content.decode(encoding, errors="replace").encode()
    return content.removeprefix(codecs.BOM_UTF8)


def _unpacked(path: Path, limit: int) -> bytes:
    most = min(_SMALL_CONTENT + _BEST_COMPRESSION * path.stat().st_size, _LARGEST_CONTENT)
    with gzip.open(path) as file:
        # Its size is found first, in blocks, so that one that is too large takes no memory.
        while limit < 0 and file.read(_BLOCK):
            if file.tell() > most:
                raise InputError(f"'{path}' unpacks to more than {most / 1e9:.2g} GB. Check it, or unpack it.")
        file.rewind()
        return file.read(limit)


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_ENCODINGS.items():
        if start.startswith(mark):
            return encoding
    for encoding, letters, zeros in (
        ("utf-16-le", start[::2], start[1::2]),
        ("utf-16-be", start[1::2], start[::2]),
    ):
        if zeros and all(letters) and not any(zeros):
            return encoding
    return None


def with_line_feeds(content: bytes) -> bytes:
    """Text whose lines end as on Unix, whether they did as on Windows or as on old Macs."""
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def decode(content: bytes) -> str:
    """UTF-8, or else Windows' western code page. The choice can only affect names, never numbers."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
