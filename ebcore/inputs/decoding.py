"""Turn a small file that a person typed or a spreadsheet saved into lines of text."""

import codecs
import gzip
import io
import re
import zlib
from contextlib import suppress

from ebcore.errors import InputError

MAX_TEXT_BYTES = 1 << 30
_CHUNK_BYTES = 1 << 20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_SAVE_AS_TEXT = "Save it as tab-separated text or CSV."
_OTHER_FORMATS = {
    b"PK\x03\x04": f"a spreadsheet workbook (xlsx, ods) or a zip archive. {_SAVE_AS_TEXT}",
    b"\xd0\xcf\x11\xe0": f"an Excel workbook (xls). {_SAVE_AS_TEXT}",
    b"{\\rtf": f"a rich text document. {_SAVE_AS_TEXT}",
    b"BAM\x01": "a BAM file. Check the order of the arguments.",
    b"CRAM\x02": "a CRAM file. Check the order of the arguments.",
    b"CRAM\x03": "a CRAM file. Check the order of the arguments.",
    b"BZh91AY": "compressed with bzip2. Decompress it, or use gzip.",
    b"\xfd7zXZ": "compressed with xz. Decompress it, or use gzip.",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Decompress it, or use gzip.",
}


def read_lines(path: str, *, accents_matter: bool = True) -> list[str]:
    """Return the lines of a plain or gzip file or pipe ('-' is standard input), without their endings.

    Where only the ASCII is used, `accents_matter=False` lets any code page through.
    """
    text = _decode(_read_bytes(path), path, accents_matter)
    if "\0" in text:
        raise InputError(f"{path}: this is a binary or damaged file, not text. {_SAVE_AS_TEXT}")
    # Files joined with cat have byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    # Not splitlines(): it also breaks at characters that editors do not count as ending a line.
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if not lines[-1]:
        lines.pop()
    return lines


def _read_bytes(path: str) -> bytes:
    try:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
            # A pipe promises only one byte to peek at, and no text starts with the first byte of gzip.
            is_gzip = file.peek(1).startswith(b"\x1f")
            return _read_limited(gzip.GzipFile(fileobj=file) if is_gzip else file, path)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is truncated or damaged. Copy or compress the file again.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from error


def _read_limited(stream: io.BufferedIOBase, path: str) -> bytes:
    data = bytearray(stream.read(_CHUNK_BYTES))
    for magic, description in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{path}: expected plain text, but this is {description}")
    while chunk := stream.read(_CHUNK_BYTES):
        data += chunk
        if len(data) > MAX_TEXT_BYTES:
            raise InputError(f"{path}: over the limit of {MAX_TEXT_BYTES:,} bytes. Check that it is the right file.")
    return bytes(data)


def _decode(data: bytes, path: str, accents_matter: bool) -> str:
    encoding = _evident_encoding(data)
    try:
        return data.decode(encoding or "UTF-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: starts as {encoding} but is damaged further on. Save it as UTF-8.") from error
    if not accents_matter:
        return data.decode("Windows-1252", "replace")
    # Line by line, so that one row pasted from Windows does not garble the accents of the others.
    return "".join(_decode_line(line, path, number) for number, line in enumerate(data.splitlines(keepends=True), 1))


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # These files are mostly ASCII, which UTF-16 pads with a zero byte on one side.
    start = data[:4096]
    even_zeros, odd_zeros = start[0::2].count(0), start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(start) / 8:
        return "UTF-16-LE" if odd_zeros > even_zeros else "UTF-16-BE"
    return None


def _decode_line(line: bytes, path: str, number: int) -> str:
    with suppress(UnicodeDecodeError):
        return line.decode("UTF-8")
    # Nearly any bytes pass for Windows-1252, so rule out damaged UTF-8 and the code pages of other scripts.
    is_partly_utf8 = not line.decode("UTF-8", "ignore").isascii()
    is_other_script = re.search(rb"[\xa1-\xff]{4}", line)
    if not is_partly_utf8 and not is_other_script:
        with suppress(UnicodeDecodeError):
            return line.decode("Windows-1252")
    raise InputError(f"{path}, line {number}: not UTF-8, UTF-16 or Windows-1252 text. Save the file as UTF-8.")
