"""The one place where an episode's state changes and money is counted."""

import copy
import datetime
from typing import Any, NamedTuple

import numpy as np

from mcs_env import plans, referee
from mcs_env.arrays import Flags, Floats, Ints, frozen
from mcs_env.history import in_opportunistic_hours
from mcs_env.instance import Instance
from mcs_env.mechanism.hiring import gains
from mcs_env.mechanism.routing import Field, route_km
from mcs_env.mechanism.urgency import Timing
from mcs_env.prediction import PoissonPredictor, Predictor, as_forecast, checked_chances
from mcs_env.record import Round, Route, Visit
from mcs_env.view import Allocator, Past, View

_NOBODY = np.empty(0, np.int64)


class _Played(NamedTuple):
    """The last round's arrays, from which `last_round` is built only if someone asks."""

    info: dict[str, Any]
    tasks: Ints
    urgent: Flags
    hired: Ints
    sensed_by: Ints
    plan: Ints
    field: Field


class Simulator:
    """Plays one instance. Each round takes `hire` and then `dispatch`.

    The attributes describe the round that is about to be played: `tasks` holds the pending ids in ascending
    order and `weight` follows it; `timing`, `forecast` and `entropy` are indexed by task id.
    """

    def __init__(self, instance: Instance, predictor: Predictor | None = None) -> None:
        self.instance = instance
        rules = self.rules = instance.rules
        index = instance.history.index(rules)
        self.entropy = index.entropy(instance.task_xy)
        # The paper's λ never changes, so it is worked out for all tasks at once.
        self._predictor = None if type(predictor) is PoissonPredictor else predictor
        if self._predictor is None:
            self.forecast = index.forecast(instance.task_xy)
        self._first_visit = instance.visits[:, 1].searchsorted(np.arange(rules.rounds + 1.0)).tolist()
        self._fate = np.zeros(len(instance.task_xy), np.int64)
        self._played: _Played | None = None
        self.round = 0
        self.spent = 0.0  # cost and penalties so far
        self._open_round()

    def _open_round(self) -> None:
        instance, rules, k = self.instance, self.rules, self.round
        self.over = k == rules.rounds
        tasks, self.weight, hours_left, urgent, window = referee.open_round(
            _NOBODY if self.over else self._fate,
            instance.task_round,
            instance.task_deadline,
            self.entropy,
            k,
            rules.round_hours,
            rules.opportunistic_hours,
            rules.mu,
        )
        self.tasks, self.timing = tasks, Timing(hours_left, urgent, window)
        worker_xy = instance.worker_xy[0] + np.nan if self.over else instance.worker_xy[k]
        self.field = Field(instance.task_xy, window, worker_xy, instance.worker_speed)
        self._past: Past | None = None
        if self._predictor is not None:
            chance = np.zeros((0, 0))
            if len(tasks):
                chance = checked_chances(self._predictor, self.past(), frozen(instance.task_xy[tasks]))
            self.forecast = as_forecast(chance, tasks, len(self._fate))
        self.gain = gains(tasks, self.weight, self.forecast, instance.history.workers)
        self._hired, self._sensed_by, self._sensed = _NOBODY, _NOBODY, 0

    def _visits_in(self, k: int) -> Floats:
        return self.instance.visits[self._first_visit[k] : self._first_visit[k + 1]]

    def hire(self, hired: Ints) -> None:
        """Play the opportunistic phase with these distinct workers."""
        self._hired = hired
        self._sensed_by, self._sensed = referee.sense(
            self._fate,
            self.tasks,
            self.instance.task_xy,
            self.timing.hours_left,
            self._visits_in(self.round),
            hired,
            len(self.gain),
            self.rules.sensing_radius,
            self.rules.opportunistic_hours,
        )

    def still_open(self, wanted: Flags) -> Ints:
        """Those of the pending tasks, wanted by id, that no hired worker has done."""
        return referee.open_among(self._fate, self.tasks, wanted)

    def dispatch(self, plan: Ints, *, xi: float | None = None, urgent: Flags | None = None) -> dict[str, Any]:
        """Play the participatory phase, pay (Eq. 1, 2) and move on. `xi` and `urgent` are only recorded."""
        rules, tasks = self.rules, self.tasks
        end = (self.round + 1) * rules.round_hours
        verdict, served, expired, km = referee.settle(
            self._fate, tasks, plan, self.field, self.instance.task_deadline, end
        )
        if verdict != referee.LEGAL:
            raise plans.refusal(verdict, served, expired, plan, self.field)
        hired = len(self._hired)
        cost = hired * rules.basic_fee + served * rules.task_fee + km * rules.km_fee
        penalty = expired * rules.expiry_penalty
        info = {
            "round": self.round,
            "xi": xi,
            "hired": hired,
            "done_opportunistic": self._sensed,
            "done_participatory": served,
            "km": km,
            "cost": cost,
            "expired": expired,
            "penalty": penalty,
            "pending": len(tasks) - self._sensed - served - expired,
        }
        flags = self.timing.urgent if urgent is None else urgent
        self._played = _Played(info, tasks, flags, self._hired, self._sensed_by, plan, self.field)
        self.spent += cost + penalty
        self.round += 1
        self._open_round()
        return info.copy()

    def play(self, allocator: Allocator) -> dict[str, Any]:
        """Play one round by asking `allocator`. An illegal plan leaves the round unplayed."""
        instance, before = self.instance, self.fork()
        try:
            self.hire(plans.hires_array(allocator.recruit(self.view()), instance.history.workers))
            routes = allocator.dispatch(self.view())
            return self.dispatch(
                plans.plan_array(routes, len(instance.worker_speed), len(self._fate), self.rules.capacity)
            )
        except BaseException:
            vars(self).update(vars(before))
            raise

    def fork(self) -> "Simulator":
        """A simulator that goes on from here by itself."""
        twin = copy.copy(self)
        twin._fate = self._fate.copy()
        return twin

    def past(self) -> Past:
        if self._past is None:
            instance, k = self.instance, self.round
            tasks = np.column_stack([instance.task_xy, instance.task_round, instance.task_deadline])
            self._past = Past(
                rules=self.rules,
                today=instance.history.days + k,
                date=instance.start and instance.start + datetime.timedelta(days=k),
                tasks=frozen(tasks[instance.task_round <= k]),
                worker_xy=frozen(instance.worker_xy[: k + 1]),
                _history=instance.history,
                _visits=frozen(in_opportunistic_hours(instance.visits[: self._first_visit[k]], self.rules)),
            )
        return self._past

    def view(self) -> View:
        instance, timing = self.instance, self.timing
        still = self._fate[self.tasks] == referee.OPEN
        tasks = self.tasks[still]
        return View(
            rules=self.rules,
            area=instance.area,
            round=self.round,
            xi=instance.xi,
            tasks=frozen(tasks),
            task_xy=frozen(instance.task_xy[tasks]),
            hours_left=frozen(timing.hours_left[tasks]),
            window=frozen(timing.window[tasks]),
            urgent=frozen(timing.urgent[tasks]),
            weight=frozen(self.weight[still]),
            worker_xy=frozen(self.field.worker_xy),
            worker_speed=frozen(instance.worker_speed),
            hired=frozen(self._hired),
            past=self.past(),
            _forecast=self.forecast.of(tasks),
        )

    @property
    def last_round(self) -> Round | None:
        if self._played is None:
            return None
        info, tasks, urgent, hired, sensed_by, plan, field = self._played
        visits = self._visits_in(info["round"])
        by_hour = np.lexsort((visits[:, 0], visits[:, 2]))
        return Round(
            round=info["round"],
            xi=info["xi"],
            tasks=tuple(tasks.tolist()),
            urgent=tuple(tasks[urgent[tasks]].tolist()),
            hired=tuple(sorted(hired.tolist())),
            visits=tuple(
                Visit(worker=int(worker), hour=hour, x=x, y=y, tasks=tuple(tasks[sensed_by == v].tolist()))
                for v in by_hour[np.isin(visits[by_hour, 0], hired)]
                for worker, _, hour, x, y in [visits[v].tolist()]
            ),
            routes=tuple(self._route(field, j, plan[j]) for j in np.flatnonzero(plan[:, 0] >= 0).tolist()),
            expired=tuple(tasks[self._fate[tasks] == referee.EXPIRED].tolist()),
            cost=info["cost"],
            penalty=info["penalty"],
        )

    def _route(self, field: Field, worker: int, padded: Ints) -> Route:
        stops, rules = padded[padded >= 0], self.rules
        km = [route_km(field, worker, stops[: i + 1]) for i in range(len(stops))]
        return Route(
            worker=worker,
            tasks=tuple(stops.tolist()),
            arrivals=tuple(rules.opportunistic_hours + d / float(field.speed[worker]) for d in km),
            km=km[-1],
            cost=km[-1] * rules.km_fee + len(stops) * rules.task_fee,
        )
