"""The simulator's compiled rules: who senses what, which plans are legal, and what expires."""

import numpy as np

from mcs_env.arrays import Flags, Floats, Ints
from mcs_env.compiled import compiled
from mcs_env.mechanism.hiring import weigh
from mcs_env.mechanism.routing import Field, route_km, stops_in
from mcs_env.mechanism.urgency import time_tasks
from mcs_env.spatial import SLACK_KM

OPEN, SENSED, SERVED, EXPIRED = range(4)
LEGAL, NOT_PENDING, TWICE, OFF_DUTY, LATE = range(5)
SLACK_HOURS = 1e-9  # a visit exactly at the deadline counts, however the sum was rounded


@compiled
def open_round(
    fate: Ints,
    posted: Ints,
    deadline: Floats,
    entropy: Floats,
    k: int,
    round_hours: float,
    opportunistic_hours: float,
    mu: float,
) -> tuple[Ints, Floats, Floats, Flags, Floats]:
    """The pending tasks of round k, their weights, and the fields of its `Timing`: one call, for speed."""
    tasks = np.empty(len(fate), np.int64)
    count = 0
    for s in range(len(fate)):
        tasks[count] = s
        count += (fate[s] == OPEN) & (posted[s] <= k)
    tasks = tasks[:count]
    hours_left, urgent, window = time_tasks(tasks, deadline, k * round_hours, round_hours, opportunistic_hours, mu)
    return tasks, weigh(tasks, entropy), hours_left, urgent, window


@compiled
def open_among(fate: Ints, tasks: Ints, wanted: Flags) -> Ints:
    kept = np.empty(len(tasks), np.int64)
    count = 0
    for s in tasks:
        kept[count] = s
        count += (fate[s] == OPEN) & wanted[s]
    return kept[:count]


@compiled
def sense(
    fate: Ints,
    tasks: Ints,
    task_xy: Floats,
    hours_left: Floats,
    visits: Floats,
    hired: Ints,
    workers: int,
    radius: float,
    closing_hour: float,
) -> tuple[Ints, int]:
    """The opportunistic phase. Returns, for each of `tasks`, the first visit that completes it, or -1."""
    by, points, paid = np.empty(len(tasks), np.int64), np.empty((2, len(tasks))), np.zeros(workers, np.int64)
    x, y = points[0], points[1]
    for worker in hired:
        paid[worker] = 1
    for row in range(len(tasks)):
        by[row], x[row], y[row] = -1, task_xy[tasks[row], 0], task_xy[tasks[row], 1]
    reach, done = (radius + SLACK_KM) ** 2, 0
    for v in range(len(visits)):
        hour, at_x, at_y = visits[v, 2], visits[v, 3], visits[v, 4]
        if paid[int(visits[v, 0])] and 0 <= hour <= closing_hour:
            for row in range(len(tasks)):
                near = (x[row] - at_x) ** 2 + (y[row] - at_y) ** 2 <= reach
                if near and hour <= hours_left[tasks[row]] + SLACK_HOURS:
                    done += by[row] < 0
                    if by[row] < 0 or hour < visits[by[row], 2]:
                        by[row], fate[tasks[row]] = v, SENSED
    return by, done


@compiled
def settle(
    fate: Ints, tasks: Ints, plan: Ints, field: Field, deadline: Floats, end: float
) -> tuple[int, int, int, float]:
    """Walk the routes and expire what is due. Returns (LEGAL, served, expired, km).

    An illegal plan changes nothing, and returns (fault, worker, task, 0).
    """
    uses = np.zeros(len(fate), np.int64)
    for s in tasks:
        uses[s] = fate[s] == OPEN
    km = 0.0
    for j in range(len(plan)):
        if plan[j, 0] < 0:
            continue
        for place in range(stops_in(plan[j])):
            s = plan[j, place]
            if s >= len(fate) or uses[s] == 0:
                return NOT_PENDING, j, s, 0.0
            if uses[s] == 2:
                return TWICE, j, s, 0.0
            uses[s] = 2
        walked = route_km(field, j, plan[j])
        if walked == np.inf:
            return OFF_DUTY if np.isnan(field.worker_xy[j, 0]) else LATE, j, plan[j, 0], 0.0
        km += walked
    served, expired = 0, 0
    for s in tasks:
        if uses[s] == 2:
            fate[s] = SERVED
            served += 1
        elif uses[s] == 1 and deadline[s] <= end:
            fate[s] = EXPIRED
            expired += 1
    return LEGAL, served, expired, km
