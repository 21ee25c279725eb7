"""An allocator of your own, compared with the paper's policy."""

import policies
from mcs_env import View


class Nearest:
    def recruit(self, view: View) -> list[int]:
        expected_tasks = view.probability.sum(axis=0)
        return [worker for worker, tasks in enumerate(expected_tasks) if tasks > 0.8]

    def dispatch(self, view: View) -> dict[int, list[int]]:
        routes: dict[int, list[int]] = {worker: [] for worker in view.on_duty}
        for task in view.tasks[view.urgent]:
            # route_km is inf for a route that is late or over capacity.
            added = {w: view.route_km(w, [*r, task]) - view.route_km(w, r) for w, r in routes.items()}
            if added and min(added.values()) < float("inf"):
                routes[min(added, key=added.__getitem__)].append(task)
        return routes


if __name__ == "__main__":
    for name, policy in (("nearest", Nearest()), ("hybrid", "hybrid")):
        print(name, policies.evaluate(policy, "city", seeds=range(5))["cost_per_task"].mean())
