"""From a file's bytes to its text: existence, size and encoding."""

import codecs
import re
from pathlib import Path

from simkit.errors import InputError

MAX_BYTES = 500_000_000

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: str | Path) -> bytes:
    """The file's content, or an InputError that says why it cannot be had."""
    try:
        with Path(path).expanduser().open("rb") as file:
            # A pipe has no size to ask for, so the read itself is bounded too.
            too_large = file.seekable() and Path(file.name).stat().st_size > MAX_BYTES
            content = b"" if too_large else file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Name a file you can open.") from None
    if too_large or len(content) > MAX_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_BYTES / 1e6:g} MB. Split the file.")
    return content


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The file's text, with every line ending as a newline."""
    content = read_bytes(path)
    marked = next((name for mark, name in MARKS.items() if content.startswith(mark)), None)
    try:
        return re.sub("\r\n?", "\n", content.decode(marked or encoding or "utf-8"))
    except (UnicodeError, LookupError):
        raise InputError(f"{path}: cannot be decoded. Save it as UTF-8.") from None
