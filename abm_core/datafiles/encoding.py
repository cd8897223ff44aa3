"""The encoding of a text file."""

import codecs
import re
from contextlib import suppress

from abm_core.datafiles.choices import UnsettledError
from abm_core.errors import quoted
from abm_core.lazy import load

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]


def as_utf8(content: bytes, encoding: str) -> tuple[bytes, str]:
    """Return text in UTF-8 without a byte-order mark, and the encoding that it was in."""
    if not encoding and b"\0" not in content[:2000] and content.isascii():
        return content, "utf-8"
    encoding = encoding or _encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff").encode(), encoding
    except (LookupError, ValueError):
        problem = f"The file is not text in {quoted(encoding)}"
        raise UnsettledError(problem, "encoding", "its own, such as cp1252") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    with suppress(UnicodeDecodeError):
        content.decode()
        return "utf-8"
    # Lone accents are too little to detect from. Digits are the same in every code page.
    if words := re.findall(rb"[^\n,;\t]*[\x80-\xff]{3}[^\n,;\t]*", content[:20_000]):
        detect = load("charset_normalizer").from_bytes
        if found := detect(b" ".join(words), cp_isolation=_CODE_PAGES).best():
            return found.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
