"""Tables for the terminal, and what goes round a long run."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def print_table(rows: list[list[str]], *, prose: bool = False, total: bool = False) -> None:
    """The first row is the header. Figures are never cut off, however narrow the terminal is."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, title in enumerate(rows[0]):
        table.add_column(Text(title), justify="left" if prose or i == 0 else "right")
    for i, row in enumerate(rows[1:], 2):
        table.add_row(*map(Text, row), style="bold" if total and i == len(rows) else None)
    (Console() if prose else Console(width=1000)).print(table)


def command_line() -> str:
    return shlex.join(["mcs", *sys.argv[1:]])


@contextmanager
def resumable(how: str | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(f"stopped; {how}" if how else "stopped", file=sys.stderr)
        raise typer.Exit(130) from None
