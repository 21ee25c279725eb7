"""One whole episode, with no randomness left."""

import datetime
from dataclasses import dataclass, field
from typing import NamedTuple

from mcs_env.arrays import Floats, Ints
from mcs_env.files import PathLike
from mcs_env.history import History
from mcs_env.rules import Rules

DEFAULT_XI = 0.02
DEFAULT_MAX_TASKS = 128


class Names(NamedTuple):
    """The user's own ids, by index. An empty tuple means that the index is the id."""

    tasks: tuple[str, ...] = ()
    opportunistic: tuple[str, ...] = ()
    participatory: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """Get one from `Scenario.instance(seed)` or `Instance.load(path)`. Treat its arrays as read-only.

    Tasks and workers are known by their index. Positions are km from the area's south-west corner.
    """

    rules: Rules
    area: tuple[float, ...]
    task_xy: Floats
    task_round: Ints
    task_deadline: Floats  # working hours from the episode's start
    worker_speed: Floats  # km/h of each participatory worker
    worker_xy: Floats  # round, worker, (x, y); NaN is off duty
    visits: Floats  # opportunistic worker, round, hour, x, y; in order of rounds
    history: History
    xi: float = DEFAULT_XI
    start: datetime.date | None = None
    centre: tuple[float, ...] | None = None  # latitude and longitude of the middle of the area
    names: Names = field(default_factory=Names)

    @classmethod
    def load(cls, path: PathLike) -> "Instance":
        """Read an instance file."""
        from mcs_env.instance_file import load

        return load(path)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an instance file."""
        from mcs_env.instance_file import save

        save(self, path, overwrite)

    def __eq__(self, other: object) -> bool:
        from mcs_env.instance_file import to_content

        return isinstance(other, Instance) and to_content(self) == to_content(other)

    def __repr__(self) -> str:
        return (
            f"<Instance: {self.rules.rounds} rounds, {len(self.task_xy)} tasks, {self.history.workers} "
            f"opportunistic and {len(self.worker_speed)} participatory workers>"
        )
