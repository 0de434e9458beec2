"""A file as text, whichever program and encoding saved it."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from reverbnet.models.errors import ValidationError

MOST_BYTES = 256 * 2**20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CODE_FENCE = re.compile(r"^```.*$", re.MULTILINE)
_INVISIBLE = {0xA0: " ", 0x202F: " ", 0x200B: None, 0xFEFF: None, 0x1A: None}


@dataclass(frozen=True)
class Text:
    content: str
    guessed: bool  # an unmarked code page: digits and English letters are right, other letters may not be


def read_text(path: Path) -> Text:
    data = _read_bytes(path)
    if data.startswith(_WORKBOOKS):
        raise ValidationError(str(path), "expected a text file, got a workbook or an archive; save the sheet as CSV")
    encoding = _encoding(data)
    try:
        content, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValidationError(str(path), f"is not valid {encoding.upper()}; it may be cut short") from None
        content, guessed = _from_code_page(data.removeprefix(codecs.BOM_UTF8)), True
    if "\0" in content:
        raise ValidationError(str(path), "expected a text file, got binary data")
    content = content.replace("\r\n", "\n").replace("\r", "\n").translate(_INVISIBLE)
    if not content.strip():
        raise ValidationError(str(path), "the file is empty")
    return Text(_CODE_FENCE.sub("", content), guessed)


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise ValidationError(str(path), "no such file") from None
    except OSError as error:
        raise ValidationError(str(path), f"cannot be read: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise ValidationError(str(path), f"expected a file of at most {MOST_BYTES // 2**20} MiB")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself: every ASCII character has a zero byte beside it.
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _from_code_page(data: bytes) -> str:
    """Keep what is valid UTF-8, as in a file that two programs have edited, and take the rest as Western European."""

    def western(stray: re.Match[str]) -> str:
        byte = stray[0].encode(errors="surrogateescape")
        return byte.decode("cp1252", errors="ignore") or byte.decode("latin-1")

    return re.sub("[\udc80-\udcff]", western, data.decode(errors="surrogateescape"))
