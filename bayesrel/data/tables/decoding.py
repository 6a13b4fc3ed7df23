"""From a text file's bytes to its text."""

from __future__ import annotations

import codecs
import re

from charset_normalizer import from_bytes

from bayesrel.data.tables.options import ask
from bayesrel.errors import InputError

_MARKS = [  # UTF-32 first: its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "gb18030", "cp932", "cp949", "big5"]
# A run of three accented letters, or a byte that Western text has no use for.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81-\x84\x86-\x88\x8b\x8d\x8f\x90\x98\x9b\x9d]")
_UTF8_ACCENT = re.compile(rb"(?<![\x80-\xff])[\xc2\xc3][\x80-\xbf](?![\x80-\xff])")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SAMPLE = 65_536


def decode(content: bytes, source: str, encoding: str | None, notes: list[str]) -> str:
    """A byte-order mark outranks `encoding`: it is the file's own word."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        _refuse_binary(content[:_SAMPLE].decode(encoding or "utf-8", "replace"), source, encoding)
        guess = None if encoding else _code_page(content)
        if guess is None:
            row = len((content[: error.start].decode(encoding or "utf-8", "replace") + ".").splitlines())
            raise InputError(
                f"{source}, row {row}: this is not {encoding or 'UTF-8'} text. Save the file as "
                f"'CSV UTF-8', or name its encoding, as in {ask('encoding', 'cp1252')}."
            ) from None
        notes.append(
            f"{source} is not UTF-8 and was read as {guess}. If names look wrong, "
            f"pass {ask('encoding', 'NAME')}."
        )
        text = content.decode(guess)
    except (LookupError, ValueError):
        raise InputError(
            f"{source}: {encoding!r} is not a known text encoding. "
            f"Pass one such as {ask('encoding', 'cp1252')}."
        ) from None
    # Old exports pad with NULs, and end with Ctrl-Z.
    text = text.removeprefix("\ufeff").rstrip("\x00\x1a")
    _refuse_binary(text[:_SAMPLE], source, encoding)
    return text.replace("\x00", " ")


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of plain text is zero."""
    even, odd = content[:1000:2], content[1:1000:2]
    for zeros, letters, encoding in [(odd, even, "utf-16-le"), (even, odd, "utf-16-be")]:
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _code_page(content: bytes) -> str | None:
    if _UTF8_ACCENT.search(content):
        return None  # Two encodings in one file would split a name in two.
    if not _NOT_WESTERN.search(content):
        return "cp1252"  # A detector has too little to go on in a few accents.
    telling = b"\n".join([line for line in content.splitlines() if not line.isascii()][:1000])
    for match in from_bytes(telling, cp_isolation=_CODE_PAGES):
        try:
            content.decode(match.encoding)
        except UnicodeDecodeError:
            continue
        return match.encoding
    return None


def _refuse_binary(sample: str, source: str, encoding: str | None) -> None:
    if len(_CONTROL.findall(sample)) > max(4, 0.05 * len(sample)):
        kind = f"{encoding} text" if encoding else "text"
        raise InputError(f"{source} is neither {kind} nor an xlsx workbook. Save the table as CSV or xlsx.")
