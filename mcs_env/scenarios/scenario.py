"""A scenario: the settings and people from which episodes are drawn, one for each seed."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mcs_env import checks, seeds
from mcs_env.errors import InputError
from mcs_env.files import PathLike
from mcs_env.instance import Instance, Names
from mcs_env.limits import MAX_USER_DAYS, check_size
from mcs_env.rules import Rules
from mcs_env.scenarios.catalogue import REFERENCE_XI, SCENARIOS
from mcs_env.scenarios.city import synthetic_population
from mcs_env.scenarios.draw import draw_tasks, draw_workers, make_reachable
from mcs_env.scenarios.region import Region
from mcs_env.scenarios.settings import Settings
from mcs_env.scenarios.tuning import reference_xi, tuning_seeds

if TYPE_CHECKING:
    import pandas as pd

    from mcs_env.data.table import Table

RULE_NAMES = tuple(field.name for field in dataclasses.fields(Rules))
SETTING_NAMES = tuple(field.name for field in dataclasses.fields(Settings))


@dataclasses.dataclass(frozen=True, eq=False)
class RealData:
    """A scenario's own tables, already read, and the keys of a scenario file that would read them again."""

    region: Region
    tasks: "pd.DataFrame | None"
    workers: "pd.DataFrame | None"
    origin: dict[str, Any]


def split_settings(changes: Mapping[str, Any], rules: Rules, settings: Settings) -> tuple[Rules, Settings]:
    """Apply flat changes to the rules and settings that they belong to."""
    checks.known_keys("setting", changes, (*RULE_NAMES, *SETTING_NAMES, "xi"))
    return (
        dataclasses.replace(rules, **{key: changes[key] for key in RULE_NAMES if key in changes}),
        dataclasses.replace(settings, **{key: changes[key] for key in SETTING_NAMES if key in changes}),
    )


class Scenario:
    """Get one from `load_scenario` or `Scenario.from_checkins`. It never changes: `replace` makes another.

    Every setting in docs/scenarios.md can be read as an attribute, such as `scenario.tasks_per_round`.
    """

    name: str
    rules: Rules
    _settings: Settings
    _data: RealData | None
    _xi: float | None

    def __init__(self, name: str, rules: Rules, settings: Settings, data: RealData | None, xi: float | None) -> None:
        xi = None if xi is None else checks.number("xi", xi)
        vars(self).update(name=name, rules=rules, _settings=settings, _data=data, _xi=xi)
        self._check()
        if data is None:
            vars(self).update(_population=synthetic_population(settings, rules), _tasks=None, _workers=None)
        else:
            from mcs_env.scenarios.own_tables import fixed_tasks, fixed_workers

            vars(self).update(
                _population=data.region.population(settings, rules),
                _tasks=None if data.tasks is None else fixed_tasks(data.tasks, data.region, settings, rules),
                _workers=None if data.workers is None else fixed_workers(data.workers, data.region, settings, rules),
            )

    def _check(self) -> None:
        settings, rules = self._settings, self.rules
        peak = settings.tasks_per_round * (settings.demand_cap if settings.demand_sigma else 1)
        total = settings.tasks_per_round * rules.rounds
        check_size(peak, total, settings.participatory_workers, settings.opportunistic_workers)
        if settings.day_start_hour + rules.round_hours > 24:
            raise InputError(
                "a round must end by midnight: day_start_hour + opportunistic_hours + participatory_hours is "
                f"{settings.day_start_hour + rules.round_hours:g}; lower one of them"
            )
        if self._data is not None:
            if settings.area != self._data.region.area:
                raise InputError("area is fixed when the check-ins are read: pass it to Scenario.from_checkins")
        elif settings.select_by == "test":
            raise InputError("select_by='test' needs real check-ins: a synthetic city's test days vary by seed")
        elif settings.users * (settings.history_days + rules.rounds) > MAX_USER_DAYS:
            raise InputError(f"too large: users × (history_days + rounds) is limited to {MAX_USER_DAYS:,}")

    @classmethod
    def from_checkins(
        cls,
        checkins: "Table",
        *,
        preset: str | None = None,
        centre: tuple[float, float] | None = None,
        timezone: str | None = None,
        tasks: "Table | None" = None,
        workers: "Table | None" = None,
        columns: Mapping[str, str | int] | None = None,
        dayfirst: bool | None = None,
        times_in: str | None = None,
        encoding: str | None = None,
        **settings: Any,
    ) -> "Scenario":
        """Build a scenario on real check-ins, from a file or a DataFrame.

        Give a `preset`, or `centre` (latitude, longitude), `timezone` and `start` (the first round's date).
        Times with no zone are taken to be in `times_in`, or else, with a warning, in `timezone`.
        `tasks` and `workers` are tables to use in place of drawn ones. Any other setting may follow.
        """
        from mcs_env.scenarios.real import read_scenario

        reading = {"columns": columns, "dayfirst": dayfirst, "times_in": times_in, "encoding": encoding}
        sources = {"checkins": checkins, "tasks": tasks, "workers": workers}
        return read_scenario(sources, preset, reading, {"centre": centre, "timezone": timezone, **settings})

    def replace(self, **changes: Any) -> "Scenario":
        """A scenario with some settings changed. Its ξ₀ is tuned afresh, unless `xi` is or was given."""
        rules, settings = split_settings(changes, self.rules, self._settings)
        return Scenario(self.name, rules, settings, self._data, changes.get("xi", self._xi))

    @cached_property
    def xi(self) -> float:
        """ξ₀: as given, or else the best constant for the paper's policy on tuning seeds."""
        if self._xi is not None:
            return self._xi
        plain = dataclasses.replace(self._settings, max_tasks=1)
        for name, xi in REFERENCE_XI.items():
            named = split_settings({**SCENARIOS[name], "max_tasks": 1}, Rules(), Settings())
            if self._data is None and named == (self.rules, plain):
                return xi
        return self._tuned_xi()

    def _tuned_xi(self) -> float:
        return reference_xi(self._draw(seed, 0.0) for seed in tuning_seeds(self._tasks_an_episode))

    @property
    def _tasks_an_episode(self) -> float:
        return self._settings.tasks_per_round * self.rules.rounds if self._tasks is None else len(self._tasks.xy)

    def instance(self, seed: int) -> Instance:
        """The episode of this seed, which depends on nothing else."""
        return self._draw(checks.whole("seed", seed), self.xi)

    def _draw(self, seed: int, xi: float) -> Instance:
        rng, people, settings, rules = seeds.generator(seed), self._population, self._settings, self.rules
        # Workers come last, so that scenarios that differ only in them get the same tasks and visits.
        tasks = self._tasks or draw_tasks(rng, people.places, settings, rules)
        visits = people.visits(rng)
        workers = self._workers or draw_workers(rng, people.anchors, settings, rules)
        if self._tasks is None:
            make_reachable(rng, tasks, workers, people.places, settings, rules)
        return Instance(
            rules=rules,
            area=settings.area,
            task_xy=tasks.xy,
            task_round=tasks.round,
            task_deadline=tasks.deadline,
            worker_speed=workers.speed,
            worker_xy=workers.xy,
            visits=visits,
            history=people.history,
            xi=xi,
            start=settings.start,
            centre=self._data.region.centre if self._data else None,
            names=Names(tasks.names, people.names, workers.names),
        )

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a scenario file. It refers to any data files by their paths, and does not copy them."""
        from mcs_env.scenarios.scenario_file import save

        save(self, path, overwrite)

    def __getattr__(self, name: str) -> Any:
        if name in RULE_NAMES:
            return getattr(self.rules, name)
        if name in SETTING_NAMES:
            return getattr(self._settings, name)
        raise AttributeError(f"a Scenario has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Scenario never changes: use scenario.replace({name}=...)")

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scenario":
        return self  # gym.make copies its arguments; sharing keeps the indexes and the tuned ξ₀

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.rules.rounds} rounds from {self._settings.start}>"
