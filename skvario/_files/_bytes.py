"""From a file to its bytes or its text. The content tells the format, not the name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from skvario._utils.extras import require
from skvario._utils.memory import check_memory
from skvario._utils.messages import shortlist

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_TYPED = {b"PAR1": "pyarrow", b"\xd0\xcf\x11\xe0": "xlrd"}
_ZIPPED = {"[Content_Types].xml": "openpyxl", "content.xml": "odf"}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman"),
    *("koi8_r", "cp932", "gb18030", "big5", "cp949"),
]
_MARKUP = re.compile(r'\ufeff?\s*(<[?!]|<html|<table|\[?\s*\{\s*"|%PDF)', re.I)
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
    start, size = file.read(6), file.seek(0, io.SEEK_END)
    file.seek(0)
    for magic, module in _PACKED.items():
        if start.startswith(magic):
            return unpack(_inflate(module.open(file), file, size))
    if not start.startswith(b"PK\x03\x04"):
        return file, _TYPED.get(start[:4])
    with reading():
        archive = zipfile.ZipFile(file)
    check_size(sum(member.file_size for member in archive.infolist()) / 8)
    names = [n for n in archive.namelist() if not re.search("/$|__MACOSX", n)]
    if engine := next((_ZIPPED[name] for name in _ZIPPED if name in names), None):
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
        share = file.tell() / size if unpacked.tell() > _TELLING else 1
        check_size(max(n_cells, unpacked.tell() / 8) / share)


def decode(file: IO[bytes], encoding: str | None) -> io.TextIOWrapper:
    """Return a stream of the text."""
    start = file.read(_CHUNK)
    encoding = encoding or _guess_encoding(file, start)
    try:
        file.seek(0)
        # On Windows, Python's csv module may end each line in two returns.
        newline = "\n" if b"\r\r\n" in start else None
        text = io.TextIOWrapper(file, encoding, newline=newline)
        parts = iter(lambda: text.read(_CHUNK), "")
        foreign = any("\0" in part or _MARKUP.match(part) for part in parts)
    except (UnicodeError, LookupError) as error:
        message = f"The file is not in {encoding} ({error}). Pass encoding=."
        raise ValueError(message) from error
    if foreign:
        raise ValueError(
            "The file starts like HTML, XML, JSON or PDF, or holds NUL bytes. Save it "
            "as CSV, a workbook or Parquet or, if it is CSV, pass encoding=."
        )
    text.seek(0)
    return text


def _guess_encoding(file: IO[bytes], start: bytes) -> str:
    """Judge by where the digits have NULs, or by the first part that is not UTF-8."""
    if b"\0" in start and start.count(0) > len(start) / 8:
        even, odd = start[::2].count(0), start[1::2].count(0)
        bits = 32 if min(even, odd) > len(start) / 8 else 16
        return f"utf-{bits}-{'le' if odd > even else 'be'}"
    file.seek(0)
    while data := file.read(_CHUNK) + file.readline(_CHUNK):
        if not data.isascii() and data.decode(errors="ignore").encode() != data:
            break
    else:
        return "utf-8"
    # A few accents are too little for a detector, and most often mean Windows.
    # Other scripts come in runs, and DOS and Mac accents on unlikely bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d\x9f]", data):
        return "cp1252"
    # The digits would drown the letters.
    data = b" ".join(re.findall(rb"[A-~]*[\x80-\xff][@-\xff]*", data))[:100_000]
    detect = require("charset_normalizer", "datasets").from_bytes
    best = detect(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"
