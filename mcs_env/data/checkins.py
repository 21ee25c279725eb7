"""The public way to read check-ins."""

from collections.abc import Mapping

import pandas as pd

from mcs_env.data.options import Options
from mcs_env.data.table import Table, read_table


def read_checkins(
    path: Table,
    *,
    times_in: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a file or DataFrame into the columns user (str), time (UTC), lat and lon, in the file's order.

    Unusable rows and exact duplicates are dropped, and counted in a `DataWarning`.

    Args:
        times_in: the IANA zone of times that carry none.
        columns: for any of user, time, date, lat and lon, the column's name or its number from 0.
        dayfirst: whether 04/05/2009 is the 4th of May, where the file itself does not show it.
        encoding: for text that is not Unicode.
    """
    options = Options(columns=columns, dayfirst=dayfirst, times_in=times_in, encoding=encoding)
    return read_table(path, "checkins", options).frame[["user", "time", "lat", "lon"]].reset_index(drop=True)
