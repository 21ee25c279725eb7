"""A table as it comes out of a file, before any value is understood."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

SAMPLE_ROWS = 2000


class Raw(NamedTuple):
    """Columns are known by position. `read` fetches some of them in full, and may be called once."""

    kind: str
    names: list[str] | None
    sample: pd.DataFrame
    read: Callable[[list[int]], pd.DataFrame]


def as_grid(rows: list[list[str]], width: int) -> pd.DataFrame:
    """Rows cut or padded to one width."""
    return pd.DataFrame([(row + [""] * width)[:width] for row in rows], columns=range(width), dtype="str")


def from_frame(kind: str, frame: pd.DataFrame) -> Raw:
    frame = frame.reset_index(drop=all(name is None or name in frame.columns for name in frame.index.names))
    unnamed = all(isinstance(name, int) for name in frame.columns)
    names = None if unnamed else [str(name) for name in frame.columns]
    frame = frame.set_axis(range(frame.shape[1]), axis=1)
    return Raw(kind, names, frame.iloc[:: max(len(frame) // SAMPLE_ROWS, 1)], lambda wanted: frame[wanted])
