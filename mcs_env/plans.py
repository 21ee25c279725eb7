"""Turn an allocator's answers into the arrays that the referee takes, and its verdicts into words."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mcs_env import referee
from mcs_env.arrays import Ints
from mcs_env.checks import shown
from mcs_env.errors import IllegalPlan
from mcs_env.mechanism.routing import Field, route_km


def _ids(kind: str, given: Any, count: int) -> list[int]:
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise IllegalPlan(f"expected a list of {kind} ids, not {shown(given)}")
    ids = list(given)
    for item in ids:
        if not isinstance(item, int | np.integer) or isinstance(item, bool):
            raise IllegalPlan(f"{kind} ids are whole numbers, not {shown(item)}")
        if not 0 <= item < count:
            raise IllegalPlan(f"there is no {kind} {item}")
    return ids


def hires_array(hired: Any, workers: int) -> Ints:
    ids = _ids("opportunistic worker", hired, workers)
    if len(set(ids)) < len(ids):
        raise IllegalPlan(f"opportunistic worker {max(ids, key=ids.count)} is hired twice")
    return np.array(ids, np.int64)


def plan_array(routes: Any, workers: int, tasks: int, capacity: int) -> Ints:
    if not isinstance(routes, Mapping):
        raise IllegalPlan(f"dispatch must return a dict of worker id: [task ids], not {shown(routes)}")
    plan = np.full((workers, capacity), -1)
    for worker in _ids("participatory worker", routes, workers):
        stops = _ids("task", routes[worker], tasks)
        if len(stops) > capacity:
            raise IllegalPlan(f"worker {worker} is given {len(stops)} tasks, over the capacity of {capacity}")
        plan[worker, : len(stops)] = stops
    return plan


def refusal(fault: int, worker: int, task: int, plan: Ints, field: Field) -> IllegalPlan:
    if fault == referee.NOT_PENDING:
        return IllegalPlan(f"worker {worker} is sent to task {task}, which is not pending: see view.tasks")
    if fault == referee.TWICE:
        return IllegalPlan(f"task {task} is in the plan twice")
    if fault == referee.OFF_DUTY:
        return IllegalPlan(f"worker {worker} is off duty: see view.on_duty")
    route = plan[worker]
    late = next(s for i, s in enumerate(route) if route_km(field, worker, route[: i + 1]) == np.inf)
    return IllegalPlan(
        f"worker {worker} would reach task {late} too late (the limit is {max(field.window[late], 0):.3g} h): "
        "check routes with view.route_km"
    )
