"""The paper's algorithm played on a simulator, steered by a threshold and by urgency."""

from typing import Any

from mcs_env.arrays import Flags
from mcs_env.mechanism.dispatch import plan_routes
from mcs_env.mechanism.hiring import hire_by_coverage, hire_by_sum
from mcs_env.simulator import Simulator


def play_round(sim: Simulator, xi: float, utility: str, urgent: Flags | None = None) -> dict[str, Any]:
    """Hire by Algorithm 1, then serve the `urgent` task ids (by default, those of Eq. 9) by Algorithm 2."""
    if utility == "sum":
        sim.hire(hire_by_sum(sim.gain, xi))
    else:
        sim.hire(hire_by_coverage(sim.tasks, sim.weight, sim.forecast, len(sim.gain), xi))
    tasks = sim.still_open(sim.timing.urgent if urgent is None else urgent)
    capacity = sim.rules.capacity
    return sim.dispatch(plan_routes(sim.field, tasks, capacity, capacity), xi=xi, urgent=urgent)


def play_out(sim: Simulator, xi: float, utility: str) -> float:
    """Play a fork of `sim` to the end with the paper's policy, and return all that it has then spent."""
    sim = sim.fork()
    while not sim.over:
        play_round(sim, xi, utility)
    return sim.spent
