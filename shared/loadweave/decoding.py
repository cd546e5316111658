"""From a user's file to text, however it was compressed or encoded."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from loadweave.doubts import warn
from loadweave.errors import InputError
from loadweave.limits import MAX_DOCUMENT_BYTES

_CHUNK_BYTES = 1 << 20
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the name of a file or a field before any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}".replace("\n", "\n  ")) from None


def read_bytes(path: Path, max_bytes: int = MAX_DOCUMENT_BYTES) -> bytes:
    """A file that is too large is refused unread. A pipe, which has no size, is read only that far."""
    chunks: list[bytes] = []
    try:
        with path.open("rb") as file:
            stated, size = os.fstat(file.fileno()).st_size, 0
            while max(stated, size) <= max_bytes and (chunk := file.read(max(stated - size, _CHUNK_BYTES))):
                chunks.append(chunk)
                size += len(chunk)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if max(stated, size) > max_bytes:
        raise InputError(f"is larger than {max_bytes >> 20:,} MiB; cut it to what the run needs")
    return b"".join(chunks)


def check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(f"holds more than {max_bytes >> 20} MiB once unpacked; cut it to what the run needs")


def gunzip(content: bytes, max_bytes: int) -> bytes:
    """The content, unpacked if it is gzip."""
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"is a damaged gzip file ({error}); fetch it again") from None
    check_size(len(content), max_bytes)
    return content


def decode(content: bytes, name: str) -> str:
    """The text, with no byte-order mark, and with lines that end in a newline alone."""
    encoding = _unicode_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"starts as {encoding.upper()} but is damaged; save it again as UTF-8") from None
        warn(f"{name} is not UTF-8, so it is read as Windows-1252; save it as UTF-8 if names look wrong")
        # Byte by byte, so that a UTF-8 file with one stray letter keeps its others.
        text = content.decode(errors="surrogateescape").translate(_WINDOWS_1252)
    # Old Windows tools end a file with Ctrl-Z, and some pad it, or its cells, with zeros.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if re.search(r"[\x01-\x08]", text[:1000]):
        raise InputError("is not a text file")
    text = text.replace("\0", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Text copied from a page may bring its code fence. Blank lines keep the line numbers true.
    return re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero beside most bytes.
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return "utf-8"
