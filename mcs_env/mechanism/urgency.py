"""Which tasks cannot wait (Eq. 9), and how long a participatory worker has to reach each."""

from typing import NamedTuple

import numpy as np

from mcs_env.arrays import Flags, Floats, Ints
from mcs_env.compiled import inner


class Timing(NamedTuple):
    """One round's clock, by task id. Only the entries of pending tasks mean anything."""

    hours_left: Floats  # τ, from the round's start
    urgent: Flags
    window: Floats  # a worker must arrive strictly within these hours


@inner
def time_tasks(
    tasks: Ints, deadline: Floats, now: float, round_hours: float, opportunistic_hours: float, mu: float
) -> tuple[Floats, Flags, Floats]:
    """Eq. 9, and the time limit of Eq. 10, for a round that starts at hour `now`."""
    hours_left, window = np.zeros(len(deadline)), np.zeros(len(deadline))
    urgent = np.zeros(len(deadline), np.bool_)
    for s in tasks:
        tau = hours_left[s] = deadline[s] - now
        urgent[s] = tau - round_hours - opportunistic_hours < mu
        window[s] = min(tau, round_hours) - opportunistic_hours
    return hours_left, urgent, window
