"""What a platform knows at one hour of an episode, and the protocol of those who act on it."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from mcs_env.arrays import Flags, Floats, Ints, frozen
from mcs_env.errors import InputError
from mcs_env.history import Forecast, History
from mcs_env.mechanism.routing import Field, route_km
from mcs_env.rules import Rules


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Past:
    """Everything on record at the start of a round. History days count from 0, and rounds follow on."""

    rules: Rules
    today: int  # this round's day number, and so the number of days on record
    date: datetime.date | None
    tasks: Floats  # x, y, round, deadline of every task posted so far
    worker_xy: Floats  # participatory positions in every round so far, this one included
    _history: History
    _visits: Floats

    @property
    def history_days(self) -> int:
        return self._history.days

    @property
    def workers(self) -> int:
        """The number of opportunistic workers."""
        return self._history.workers

    @cached_property
    def checkins(self) -> Floats:
        """Rows of worker, day, hour, x, y in opportunistic hours: the history, then the rounds played."""
        played = self._visits + np.array([0, self.history_days, 0, 0, 0])
        return frozen(np.concatenate([self._history.index(self.rules).checkins, played]))

    @cached_property
    def background(self) -> Floats:
        """Rows of user, x, y: the history check-ins of everyone else."""
        return frozen(self._history.background)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class View:
    """A read-only copy of the present. Task arrays have a row for each id in `tasks`, in ascending order."""

    rules: Rules
    area: tuple[float, ...]
    round: int
    xi: float  # the scenario's ξ₀
    tasks: Ints
    task_xy: Floats
    hours_left: Floats  # τ, from the round's start
    window: Floats  # a participatory worker must arrive strictly within these hours
    urgent: Flags  # Eq. 9
    weight: Floats  # Eq. 7, as of the round's start
    worker_xy: Floats  # by participatory worker id; NaN is off duty
    worker_speed: Floats
    hired: Ints  # empty until `dispatch`
    past: Past
    _forecast: Forecast

    @cached_property
    def on_duty(self) -> Ints:
        """Ids of the participatory workers who can be sent."""
        return frozen(np.flatnonzero(~np.isnan(self.worker_xy[:, 0])))

    @cached_property
    def probability(self) -> Floats:
        """P (Eq. 6, or the env's predictor): a row for each task, a column for each opportunistic worker."""
        return frozen(self._forecast.dense(self.past.workers))

    def route_km(self, worker: int, tasks: Sequence[int]) -> float:
        """The km for `worker` to visit these task ids in order; inf if that route would be illegal."""
        if not 0 <= worker < len(self.worker_speed):
            raise InputError(f"there is no participatory worker {worker}: take ids from view.on_duty")
        try:
            rows = [self._row[task] for task in tasks]
        except KeyError as error:
            raise InputError(f"task {error.args[0]} is not pending: take ids from view.tasks") from None
        if len(rows) > self.rules.capacity or len(set(rows)) < len(rows):
            return np.inf
        return route_km(self._field, int(worker), np.array(rows, np.int64))

    @cached_property
    def _row(self) -> dict[int, int]:
        return {task: row for row, task in enumerate(self.tasks.tolist())}

    @cached_property
    def _field(self) -> Field:
        return field_of(self)


def field_of(view: View) -> Field:
    """The view as the routing loops take it. Its task indexes are the view's rows."""
    return Field(view.task_xy.copy(), view.window.copy(), view.worker_xy.copy(), view.worker_speed.copy())


@runtime_checkable
class Allocator(Protocol):
    """A way to play: asked twice a round, before and after the opportunistic phase."""

    def recruit(self, view: View) -> Iterable[int]:
        """The ids of the opportunistic workers to hire."""
        ...

    def dispatch(self, view: View) -> Mapping[int, Sequence[int]]:
        """For each participatory worker sent out, task ids in the order of visit."""
        ...
