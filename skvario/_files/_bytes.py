"""From a file to its bytes or its text. The content tells the format, not the name."""

import bz2
import gzip
import io
import lzma
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from skvario._utils.extras import require
from skvario._utils.memory import FLOAT_BYTES, check_memory
from skvario._utils.messages import shortlist

# How each format starts, up to bytes that no column name holds.
_SIGNATURES = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh\d(1AY&SY|\x17))|(?P<xz>\xfd7zXZ\0)"
    rb"|(?P<zip>PK\x03\x04)|(?P<pyarrow>PAR1[\0-\x08\x0e-\x1f])"
    rb"|(?P<xlrd>\xd0\xcf\x11\xe0)|"
)
_PACKED: dict[str, Any] = {"gzip": gzip, "bz2": bz2, "xz": lzma}
_ZIPPED = {"[Content_Types].xml": "openpyxl", "content.xml": "odf"}
# A table has too few letters to tell code pages apart: offered more of them, the
# detector takes most Western files for another. Latin-1 decodes what cp1252 cannot.
ENCODINGS = [
    *("ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be"),
    *("utf_32", "utf_32_le", "utf_32_be", "cp1252", "latin_1"),
]
# The start of HTML, XML, JSON or PDF.
MARKUP = re.compile(
    rb'\s*(<(\?xml|!doctype|!--|(html|table)(\s|>(?![,;|\t])))|\[?\s*\{\s*"|%PDF-\d)',
    re.I,
)
_CHUNK = 2**20
# So many unpacked bytes tell how well the rest of a file is packed.
_TELLING = 32 * _CHUNK


def check_size(n_numbers: float) -> None:
    """Refuse a file that would not fit. The reader holds its numbers three times."""
    check_memory(3 * int(n_numbers), "Unpacking the file", "Split it into parts.")


@contextmanager
def reading() -> Iterator[None]:
    """Say that a file is broken, for which each library has its own exceptions."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        cause = "damaged, locked with a password, or not a table"
        raise ValueError(f"The file is {cause} ({error}).") from error


def unpack(file: IO[bytes]) -> tuple[IO[bytes], str | None]:
    """Return a file without its compression, and its reader, which text has not."""
    file = file if file.seekable() else io.BytesIO(file.read())
    signature: Any = _SIGNATURES.match(file.read(_CHUNK))
    kind, size = signature.lastgroup, file.seek(0, io.SEEK_END)
    file.seek(0)
    if kind in _PACKED:
        return unpack(_inflate(_PACKED[kind].open(file), file, size))
    if kind != "zip":
        return file, kind
    with reading():
        archive = zipfile.ZipFile(file)
    check_size(sum(member.file_size for member in archive.infolist()) / FLOAT_BYTES)
    names = [n for n in archive.namelist() if not re.search("/$|__MACOSX", n)]
    for name, engine in _ZIPPED.items():
        if name in names:
            return file, engine
    if len(names) != 1:
        raise ValueError(
            f"The archive holds {len(names)} files ({shortlist(names)}). "
            "Unpack the one that you want."
        )
    with reading():
        member = archive.open(names[0])
    return unpack(_inflate(member, file, size))


def _inflate(stream: IO[bytes], file: IO[bytes], size: int) -> IO[bytes]:
    """Unpack into memory, and stop once the start shows that the whole will not fit."""
    unpacked, n_cells = io.BytesIO(), 0
    while True:
        with reading():
            chunk = stream.read(_CHUNK)
        if not chunk:
            return io.BytesIO(unpacked.getvalue())
        unpacked.write(chunk)
        n_cells += sum(map(chunk.count, b",;\t|\n"))
        n_bytes = unpacked.tell()
        share = file.tell() / size if n_bytes > _TELLING else 1
        check_size(max(n_cells, n_bytes / FLOAT_BYTES) / share)


def decode(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """Return a text in UTF-8 with plain line ends, and the encoding that it had."""
    if not encoding:
        # Digits and separators look like noise to the detector, so allow any amount.
        matches = require("charset_normalizer", "datasets").from_bytes(
            data, threshold=math.inf, cp_isolation=ENCODINGS, preemptive_behaviour=False
        )
        encoding = matches.best().encoding
        del matches  # they hold a copy of the text
    try:
        # Files that were joined have a byte-order mark each. DOS ends one in Ctrl-Z.
        content = data.decode(encoding).replace("\ufeff", "").rstrip("\x1a").encode()
    except (UnicodeError, LookupError) as error:
        message = f"The file is not in {encoding} ({error}). Pass encoding=."
        raise ValueError(message) from error
    # On Windows, Python's csv module may end each line in two returns.
    content = re.sub(rb"\r(?:\r?\n)?", b"\n", content)
    garbled = not content.isascii() and not re.search(rb"\d", content)
    if garbled or b"\0" in content or MARKUP.match(content):
        raise ValueError(
            f"Read as {encoding}, the file holds no digit, or NUL bytes, or it starts "
            "like HTML, XML, JSON or PDF. Save it as CSV, a workbook or Parquet or, "
            "if it is CSV, pass encoding=."
        )
    return content, encoding
