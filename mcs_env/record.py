"""Who did what in a round."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Visit:
    """A hired opportunistic worker's check-in, and the tasks that it was the first to complete."""

    worker: int
    hour: float
    x: float
    y: float
    tasks: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Route:
    """A participatory worker's trip. `arrivals` are hours from the round's start, one for each task."""

    worker: int
    tasks: tuple[int, ...]
    arrivals: tuple[float, ...]
    km: float
    cost: float  # Eq. 1


@dataclass(frozen=True, kw_only=True)
class Round:
    """One round as it was played. Tasks and workers are given by id."""

    round: int
    xi: float | None  # None if an allocator hired
    tasks: tuple[int, ...]  # pending at the start
    urgent: tuple[int, ...]  # by Eq. 9, after any overrides
    hired: tuple[int, ...]
    visits: tuple[Visit, ...]
    routes: tuple[Route, ...]
    expired: tuple[int, ...]
    cost: float  # Eq. 2
    penalty: float
