"""From the bytes of a file, however an editor or a spreadsheet saved them, to its text."""

import codecs
import locale
import re
from contextlib import suppress

from lightsail.base.errors import InputError

UNREADABLE = "\ufffd"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _legacy(line: bytes) -> str:
    """A line of a file that is not all UTF-8. What cannot be read becomes UNREADABLE."""
    for encoding in "utf-8", locale.getencoding():
        with suppress(UnicodeDecodeError):
            return line.decode(encoding)
    text = line.decode("utf-8", "surrogateescape")
    if re.search(r"[^\0-\x7f]{3}", text):
        # Not a Western language. In two-byte code pages, the second byte can be a backslash.
        return re.sub(r"[^\0-\x7f]\\?", UNREADABLE, text)
    return re.sub(
        "[\udc80-\udcff]",
        lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
        text,
    )


def decode(raw: bytes, fix: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and failing those the system's or the Western code page.

    Digits are ASCII in every code page, so a wrong one cannot change a number. `fix` is the advice
    for a file that is not text.
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = "".join(map(_legacy, raw.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"this is not a text file; {fix}")
    return re.sub("\r\n?", "\n", text)
