"""Reads a small file that a person typed or a spreadsheet saved."""

from contextlib import closing

from ebcore.errors import InputError
from ebcore.inputs.opening import InputFile

MAX_TEXT_BYTES = 1 << 30
_SAVE_AS_TEXT = "Save it as tab-separated text or CSV."
_NOT_TEXT = {
    "spreadsheet": f"a spreadsheet workbook (xlsx, xls, ods) or a zip archive. {_SAVE_AS_TEXT}",
    "rich text": f"a rich text document. {_SAVE_AS_TEXT}",
    "BAM": "a BAM file. Check the order of the arguments.",
    "CRAM": "a CRAM file. Check the order of the arguments.",
    "Zstandard": "compressed with zstd. Decompress it, or use gzip.",
}
# Excel saves CSV in Windows-1252. This reads each byte that is not UTF-8 in that way.
_AS_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("Windows-1252", "replace") for byte in range(0x80, 0x100)}


def read_lines(path: str) -> list[str]:
    """Return the lines of a file or pipe, without their endings."""
    with closing(InputFile(path)) as file:
        return lines_of(file, path)


def lines_of(file: InputFile, path: str) -> list[str]:
    with file.reading():
        if file.format in _NOT_TEXT:
            raise InputError(f"{path}: expected plain text, but this is {_NOT_TEXT[file.format]}")
        data = file.stream.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_TEXT_BYTES:,} bytes. Check that it is the right file.")
    try:
        text = data.decode("UTF-16" if file.format == "UTF-16 text" else "UTF-8", "surrogateescape")
    except UnicodeDecodeError:
        raise InputError(f"{path}: starts as UTF-16 but is damaged further on. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: this is a binary or damaged file, not text. {_SAVE_AS_TEXT}")
    # Files joined with cat have byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.translate(_AS_WINDOWS).replace("\ufeff", "").rstrip("\x1a")
    # Not splitlines(): it also breaks at characters that editors do not count as ending a line.
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return lines if lines[-1] else lines[:-1]
