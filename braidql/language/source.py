"""The one place where files become bytes and bytes become text."""

import codecs
import os
import re
import sys
from pathlib import Path

from braidql import limits
from braidql.errors import BraidqlError, did_you_mean

STANDARD_INPUT = "<stdin>"
_NOT_TEXT = "is not a text file, or is damaged; save it as UTF-8 text"

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE_END = re.compile("\r\n?")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_PASTED = {
    **dict.fromkeys(map(ord, "\t\v\f\xa0\u1680\u202f\u205f\u3000"), " "),
    **dict.fromkeys(range(0x2000, 0x200B), " "),
    **dict.fromkeys(map(ord, "\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"), ""),
    **dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)], ""),  # direction marks
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-"),
    **dict.fromkeys(map(ord, "“”„"), '"'),
    **dict.fromkeys(map(ord, "‘’"), "'"),
    **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **dict.fromkeys(range(0xD800, 0xE000), "\ufffd"),  # lone surrogates cannot be printed
}


def read_text(path: str | os.PathLike[str], limit: int = limits.SOURCE_BYTES) -> str:
    """The text of a file of at most `limit` bytes, or of standard input if `path` is "-"."""
    name = os.fspath(path)
    return decode(read_bytes(name, limit), STANDARD_INPUT if name == "-" else name)


def read_bytes(name: str, limit: int) -> bytes:
    data: bytes | None
    try:
        if name == "-":
            name, data = STANDARD_INPUT, _read_standard_input(limit + 1)
        else:
            data = _read_file(Path(name), limit + 1)
    except FileNotFoundError:
        raise BraidqlError(f"there is no file '{name}'; {_nearest_file(Path(name))}") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(name):
            raise BraidqlError(f"'{name}' is a folder; name a file in it") from None
        cause = getattr(error, "strerror", None) or error
        raise BraidqlError(f"cannot read '{name[:200]}': {cause}") from None
    if data is None or len(data) > limit:
        raise BraidqlError(f"'{name}' is larger than the limit of {limit:,} bytes")
    return data


def decode(data: bytes, name: str) -> str:
    """Text with \\n line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide) if wide else _decode_narrow(data)
    except UnicodeDecodeError:
        raise BraidqlError(f"'{name}' {_NOT_TEXT}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS tools end a file with Ctrl-Z
    if _CONTROL.search(text):
        raise BraidqlError(f"'{name}' {_NOT_TEXT}")
    return _LINE_END.sub("\n", text)


def clean(text: str) -> str:
    """Text with the spaces, dashes and quotes of word processors made plain."""
    return _LINE_END.sub("\n", text).translate(_PASTED)


def _read_file(path: Path, most: int) -> bytes | None:
    """Up to `most` bytes, or None if the file's size shows that it holds that many."""
    if path.is_file():
        return path.read_bytes() if path.stat().st_size < most else None
    with path.open("rb") as file:
        return file.read(most)


def _read_standard_input(most: int) -> bytes:
    if sys.stdin is None:
        raise OSError("standard input is closed")
    if hasattr(sys.stdin, "buffer"):
        return sys.stdin.buffer.read(most)
    return sys.stdin.read(most).encode(errors="replace")


def _nearest_file(path: Path) -> str:
    try:
        neighbours = os.listdir(path.parent)
    except OSError:
        return "check the folder's name"
    return did_you_mean(path.name, neighbours, "check its name and folder")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes that pad ASCII letters show the width and the byte order.
    start = data[:4096]
    zeros = [start[offset::4].count(0) for offset in range(4)]
    if not any(zeros):
        return None
    order = "le" if zeros[3] + zeros[1] > zeros[0] + zeros[2] else "be"
    top = 3 if order == "le" else 0
    middle = 2 if order == "le" else 1
    if len(start) >= 4 and zeros[top] == len(start) // 4 and 2 * zeros[middle] > zeros[top]:
        return f"utf-32-{order}"
    return f"utf-16-{order}" if 8 * sum(zeros) >= len(start) else None


def _decode_narrow(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # The code pages agree on ASCII, so a wrong guess garbles little but comments.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
