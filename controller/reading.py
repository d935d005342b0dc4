"""The one place that reads users' files: gzipped or not, and in the encodings that people use."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from ..nodes.errors import InputError
from .limits import MAX_FILE_BYTES

# UTF-32 goes first, since its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PACKED = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{1,80}?encoding\s*=\s*["']([\w.-]{1,40})["']""")


class NotUnicodeError(InputError):
    """A file is in some code page, and does not say which."""


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if data.startswith(b"\x1f\x8b") and len(data) <= MAX_FILE_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut off.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file.") from None
    if len(data) > MAX_FILE_BYTES:
        limit = MAX_FILE_BYTES >> 20
        raise InputError(f"{path}: a file may hold at most {limit} MiB, after decompression.")
    return data


def decode(data: bytes, origin: str, encoding: str | None = None) -> str:
    """The text, with every line ending in a line feed. A byte-order mark outranks `encoding`."""
    for start, kind in _PACKED.items():
        if data.startswith(start):
            raise InputError(f"{origin}: this is {kind}.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked(data)
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeDecodeError as error:
        if chosen:
            raise InputError(f"{origin}: byte {error.start:,} is not {chosen} text.") from None
        line = len((data[: error.start] + b".").splitlines())
        raise NotUnicodeError(f"{origin}, line {line}: not UTF-8. Save it as UTF-8.") from None
    except (LookupError, ValueError):
        raise InputError(f"{origin}: unknown encoding {chosen!r}.") from None
    # Files that were joined carry a mark in the middle, and DOS ended its own with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{origin}: this is not a text file.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked(data: bytes) -> str | None:
    """UTF-16 shows by the zeros in its digits and separators, and XML names its encoding."""
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if (declared := _DECLARED.match(data)) and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def read_legacy_text(path: Path, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether it had to be taken for Windows-1252, the commonest code page."""
    data = read_bytes(path)
    try:
        return decode(data, str(path), encoding), False
    except NotUnicodeError as refusal:
        try:
            return decode(data, str(path), "cp1252"), True
        except InputError:
            cause = str(refusal).removesuffix(".")
            raise InputError(
                f"{cause}, or name its code page with the option `encoding`."
            ) from None
