"""Columns of numbers, ids and points, however they are spelt. What cannot be read becomes missing."""

import struct

import numpy as np
import pandas as pd
import pyarrow as pa

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_RESPELLINGS = (
    (r"\s*°?\s*([NSEW]?)$", r"\1"),
    ("[−–]", "-"),
    (r"^\((.*)\)$", r"-\1"),
    (r"^([\d.,]+)[-SW]$", r"-\1"),
    (r"^([\d.,]+)[NE]$", r"\1"),
    (",", "."),
)


def as_text(column: pd.Series) -> pd.Series:
    """Stripped text, with blanks as missing."""
    if column.dtype == object:
        column = column.map(lambda value: value.hex() if isinstance(value, bytes) else value)
    text = column.astype("str").str.strip()
    return text.mask(text == "")


def _cast(text: pd.Series) -> pd.Series:
    """Arrow rounds correctly, so the same digits give the same float from every format."""
    return pd.Series(pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False), text.index)


def as_numbers(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        numbers = column.astype(float)
    else:
        text = as_text(column)
        try:
            numbers = _cast(text)
        except pa.ArrowInvalid:
            odd = ~text.str.fullmatch(_NUMBER) & text.notna()
            respelt = text[odd]
            respelt = respelt.str.normalize("NFKC") if not respelt.str.isascii().all() else respelt
            for pattern, replacement in _RESPELLINGS:
                respelt = respelt.str.replace(pattern, replacement, regex=True)
            numbers = _cast(text.mask(odd)).fillna(_cast(respelt.where(respelt.str.fullmatch(_NUMBER))))
    return numbers.where(np.isfinite(numbers))


def as_ids(column: pd.Series, notes: list[str]) -> pd.Series:
    """Ids are text, so 007 stays 007. Only a column that is all 7.0, 12.0, ... loses its points."""
    text = as_text(column)
    grouped = text.head(1000)[text.head(1000).str.fullmatch("[1-9]\\d{0,2}([,. \u00a0\u202f]\\d{3})+")]
    if len(grouped):
        notes.append(f"ids such as {grouped.iloc[0]!r} are kept as written, with their thousands separators")
    if (text.str.endswith(".0") | text.isna()).all():
        return text.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    return text


def _wkb_as_wkt(value: str) -> str:
    x, y = struct.unpack("<dd", bytes.fromhex(value[10:]))
    return f"POINT ({x!r} {y!r})"


def as_points(column: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Latitudes and longitudes from WKT or WKB points, which put the longitude first."""
    text = as_text(column)
    binary = text.str.fullmatch("0101000000[0-9a-fA-F]{32}")
    if binary.any():
        text = text.mask(binary, text[binary].map(_wkb_as_wkt))
    parts = text.str.extract(r"(?i)POINT\s*Z?\s*\(\s*(\S+)\s+([^\s)]+)")
    return as_numbers(parts[1]), as_numbers(parts[0])
