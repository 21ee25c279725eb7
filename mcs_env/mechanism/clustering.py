"""Capped single-linkage clustering of the urgent tasks."""

import numpy as np

from mcs_env.arrays import Floats, Ints
from mcs_env.compiled import compiled, inner
from mcs_env.mechanism.routing import Field


@inner
def _reachable(field: Field, tasks: Ints) -> tuple[Ints, Floats]:
    """The tasks that some worker can reach in time, and rows of their x, y and squared km to the nearest."""
    task_xy, window, worker_xy, speed = field
    kept, points = np.empty(len(tasks), np.int64), np.empty((3, len(tasks)))
    count = 0
    for s in tasks:
        for j in range(len(speed)):
            km = np.sqrt((worker_xy[j, 0] - task_xy[s, 0]) ** 2 + (worker_xy[j, 1] - task_xy[s, 1]) ** 2)
            if km / speed[j] < window[s]:
                kept[count] = s
                points[0, count], points[1, count], points[2, count] = task_xy[s, 0], task_xy[s, 1], np.inf
                count += 1
                break
    x, y, lead = points[0], points[1], points[2]
    for j in range(len(speed)):
        from_x, from_y = worker_xy[j, 0], worker_xy[j, 1]
        for a in range(count):
            squared = (from_x - x[a]) ** 2 + (from_y - y[a]) ** 2
            lead[a] = squared if squared < lead[a] else lead[a]
    return kept[:count], points


@inner
def _links(points: Floats, count: int, horizon: float) -> tuple[Floats, Ints]:
    """The pairs that could merge: within `horizon` km, or within either task's lead. In order of index."""
    x, y, lead = points[0], points[1], points[2]
    room = 4 * count
    while True:
        km, ends = np.empty(room), np.empty((room, 2), np.int64)
        found = 0
        for a in range(count):
            reach = max(lead[a], horizon * horizon)
            for b in range(np.uint64(a + 1), np.uint64(count)):
                squared = (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2
                if squared <= max(reach, lead[b]):
                    if found < room:
                        km[found], ends[found, 0], ends[found, 1] = np.sqrt(squared), a, b
                    found += 1
        if found <= room:
            return km[:found], ends
        room = found


@inner
def _merge(points: Floats, count: int, capacity: int, on_duty: int, horizon: float) -> Ints:
    """Rows of members, one for each task that heads a cluster; no rows if `horizon` proves too short."""
    km, ends = _links(points, count, horizon)
    members = np.full((count, capacity), -1)
    head, size, lead = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    for a in range(count):
        members[a, 0], head[a], size[a], lead[a] = a, a, 1, np.sqrt(points[2, a])
    clusters = count
    for link in np.argsort(km, kind="mergesort"):
        if clusters > on_duty and km[link] >= horizon:
            break
        a, b = head[ends[link, 0]], head[ends[link, 1]]
        if a != b and size[a] + size[b] <= capacity and (km[link] < max(lead[a], lead[b]) or clusters > on_duty):
            a, b = min(a, b), max(a, b)
            for place in range(size[b]):
                members[a, size[a] + place], head[members[b, place]] = members[b, place], a
                members[b, place] = -1
            size[a], lead[a] = size[a] + size[b], min(lead[a], lead[b])
            clusters -= 1
    return members[:0] if clusters > on_duty and horizon < np.inf else members


@compiled
def cluster(field: Field, tasks: Ints, capacity: int) -> Ints:
    """Group the reachable `tasks` into rows of at most `capacity`, padded with -1.

    Pairs are taken in ascending distance, ties in the order of `tasks`. Two clusters merge if they fit one
    route, and either the link is shorter than the larger of their leads or clusters outnumber the workers.
    Only the second reason needs long links, so those are sorted only as far out as it turns out to apply.
    """
    kept, points = _reachable(field, tasks)
    on_duty = 0
    for j in range(len(field.speed)):
        on_duty += not np.isnan(field.worker_xy[j, 0])
    horizon = 0.0 if len(kept) <= on_duty or capacity == 1 else 1.0
    while True:
        members = _merge(points, len(kept), capacity, on_duty if capacity > 1 else len(kept), horizon)
        if len(members) == len(kept):
            break
        horizon = 3 * horizon if horizon < 100 else np.inf
    count = 0
    for a in range(len(kept)):
        if members[a, 0] >= 0:
            for place in range(capacity):
                members[count, place] = kept[members[a, place]] if members[a, place] >= 0 else -1
            count += 1
    return members[:count]
