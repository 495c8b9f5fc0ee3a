"""Telling a file's encoding from its first bytes."""

import codecs

# UTF-32 first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(start: bytes) -> str | None:
    """The form of UTF-16 or UTF-32, if it is either."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, wide encodings show as zeros in regular places.
    sample = start[:400]
    zeros = "".join("0" if sample[offset::4].count(0) * 5 > len(sample) else "x" for offset in range(4))
    wide = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}
    return wide.get(zeros)


def decode_unicode(data: bytes) -> str:
    """Raises UnicodeDecodeError unless it is UTF-8, or another form of Unicode."""
    return data.decode(wide_encoding(data) or "utf-8-sig")
