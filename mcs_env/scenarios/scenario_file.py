"""The scenario file: TOML, specified in docs/formats.md."""

import dataclasses
import os
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from mcs_env import checks, files
from mcs_env.errors import InputError
from mcs_env.scenarios.catalogue import SCENARIOS
from mcs_env.scenarios.loading import load_scenario
from mcs_env.scenarios.scenario import RULE_NAMES, SETTING_NAMES, Scenario

FORMAT, VERSION = "mcs-scenario", 1
_PATHS = ("checkins", "tasks", "workers")
_DATA_KEYS = (*_PATHS, "preset", "centre", "timezone", "columns", "dayfirst", "times_in", "encoding")
_KEYS = ("format", "version", "name", "base", "rules", "xi", *_DATA_KEYS, *RULE_NAMES, *SETTING_NAMES)


def load(path: files.PathLike) -> Scenario:
    file = files.existing(path)
    with files.naming(file):
        try:
            content = tomllib.loads(files.read_text(file))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"it is not valid TOML: {error}") from None
        if not content:
            raise InputError('it is empty: give at least one setting, such as base = "city"')
        return _build(content, file)


def _build(content: dict[str, Any], file: Path) -> Scenario:
    checks.stored_format({"format": FORMAT, "version": 1, **content}, FORMAT, VERSION)
    checks.known_keys("setting", content, _KEYS)
    given = {key: value for key, value in content.items() if key not in ("format", "version")}
    name, rules = str(given.pop("name", file.stem)), given.pop("rules", {})
    if not isinstance(rules, dict):
        raise InputError("rules must be a table: begin it with [rules]")
    checks.known_keys("key under [rules] (other settings go above it):", rules, RULE_NAMES)
    for key in rules.keys() & given.keys():
        raise InputError(f"{key} is set both above and under [rules]: keep one")
    given |= rules
    if "checkins" in given:
        if "base" in given:
            raise InputError("base names a synthetic city, so it cannot go with checkins: remove one")
        for key in given.keys() & _PATHS:
            if not isinstance(given[key], str):
                raise InputError(f"{key} must be the path of a file, not {checks.shown(given[key])}")
            given[key] = file.parent / Path(given[key]).expanduser()
        scenario = Scenario.from_checkins(**given)
    else:
        for key in given.keys() & _DATA_KEYS:
            raise InputError(f'{key} goes with real check-ins: add checkins = "FILE", or remove it')
        scenario = load_scenario(checks.choice("base", given.pop("base", "city"), SCENARIOS)).replace(**given)
    vars(scenario)["name"] = name
    return scenario


def to_content(scenario: Scenario) -> dict[str, Any]:
    """Every setting, with ξ₀ as tuned, so that the file means the same whatever the defaults are."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": scenario.name,
        **(scenario._data.origin if scenario._data else {}),
        "xi": scenario.xi,
        **dataclasses.asdict(scenario._settings),
        "rules": dataclasses.asdict(scenario.rules),
    }


def can_be_saved(scenario: Scenario) -> bool:
    return scenario._data is None or None not in scenario._data.origin.values()


def save(scenario: Scenario, path: files.PathLike, overwrite: bool) -> None:
    if not can_be_saved(scenario):
        raise InputError("this scenario was built on a DataFrame: write that to a file, and build it on the file")
    folder = files.check_target(path, overwrite=overwrite).resolve().parent
    content = to_content(scenario)
    for key in content.keys() & _PATHS:
        same_drive = content[key].drive == folder.drive
        content[key] = Path(os.path.relpath(content[key], folder) if same_drive else content[key]).as_posix()
    files.write_text(path, tomli_w.dumps(content), overwrite=overwrite)
