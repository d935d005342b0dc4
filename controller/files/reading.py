"""Reads users' data files: gzipped or not, and in the encodings that people use."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from ...nodes.errors import InputError
from .limits import MAX_FILE_BYTES

# UTF-32 goes first, since its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
ZIP, NUMPY, MATLAB = b"PK\x03\x04", b"\x93NUMPY", (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")
_IMPORT = "If it holds a measured network, `slotmesh import` makes a scenario of it"
_PACKED = {
    ZIP: f"a zip archive or a workbook. {_IMPORT}",
    NUMPY: f"a numpy array. {_IMPORT}",
    **dict.fromkeys(MATLAB, f"a MAT-file. {_IMPORT}"),
    b"\xd0\xcf\x11\xe0": "an old or locked workbook. Save the sheet as .xlsx or CSV",
    b"\x80\x04\x95": "a pickle, which is not read because it can run code. Save it as CSV",
    b"\x80\x05\x95": "a pickle, which is not read because it can run code. Save it as CSV",
    b"RDX3\n": "R's own format. Save the table with write.csv",
    b"X\n\0\0\0": "R's own format. Save the table with write.csv",
    b"PAR1\x15": "a Parquet file. Save it as CSV",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
}
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_FENCE = re.compile(r"(\s*+)(```+|~~~+)[\w .+-]*+(?=\n)")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{1,80}?encoding\s*=\s*["']([\w.-]{1,40})["']""")


class NotTextError(InputError):
    """A file cannot be read as text as it stands."""


class NotUnicodeError(NotTextError):
    """A file is in some code page, and does not say which."""


def user_path(given: str | os.PathLike[str]) -> Path:
    """A shell leaves `~` as it is in `--out=~/x`, in quotes and in files."""
    path = Path(os.path.expanduser(given))
    return path.absolute() if path.parts[:1] == ("~",) else path  # ./~ must not become ~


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
        raise too_large(str(path))
    return data


def too_large(origin: str) -> InputError:
    limit = MAX_FILE_BYTES >> 20
    return InputError(f"{origin}: a file may hold at most {limit} MiB, after decompression.")


def decode(data: bytes, origin: str, encoding: str | None = None) -> str:
    """The text, with every line ending in a line feed. A byte-order mark outranks `encoding`."""
    for start, kind in _PACKED.items():
        if data.startswith(start):
            raise NotTextError(f"{origin}: this is {kind}.")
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
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{origin}: this is not a text file: line {line} holds a NUL byte.")
    return _unfenced(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))


def _unfenced(text: str) -> str:
    """Without the fence of a block that was copied from Markdown. Its lines keep their numbers."""
    if (fence := _FENCE.match(text)) and (body := text[fence.end() :].rstrip()).endswith(fence[2]):
        return fence[1] + body.rstrip(fence[2][0])
    return text


def names_its_encoding(data: bytes) -> bool:
    return any(data.startswith(mark) for mark, _ in _MARKS)


def _unmarked(data: bytes) -> str | None:
    """UTF-16 shows by the zeros in its digits and separators, and XML names its encoding."""
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if (declared := _DECLARED.match(data)) and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def decode_legacy(data: bytes, origin: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether it had to be taken for Windows-1252, the commonest code page."""
    try:
        return decode(data, origin, encoding), False
    except NotUnicodeError as refusal:
        try:
            return decode(data, origin, "cp1252"), True
        except InputError:
            cause = str(refusal).removesuffix(".")
            raise InputError(
                f"{cause}, or name its code page with the option `encoding`."
            ) from None


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """One at a time, since a list of millions of lines takes far more memory than the text."""
    return enumerate((match[0] for match in _LINE.finditer(text)), 1)
