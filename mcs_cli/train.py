"""mcs train"""

from pathlib import Path
from typing import Annotated

from typer import Option

from mcs_cli.options import ScenarioFlags, with_flags
from mcs_cli.output import resumable


@with_flags
def train(
    flags: ScenarioFlags,
    env: Annotated[str, Option(help="MCS-v0, MCS-Xi-v0 or MCS-XiDiscrete-v0.")],
    out: Annotated[Path, Option(help="The run folder.")],
    algo: Annotated[str | None, Option(help="ppo, sac or dqn.", show_default="ppo")] = None,
    steps: Annotated[int | None, Option(help="Env steps in all.", show_default="by id and algorithm")] = None,
    seed: Annotated[int | None, Option(help="The training seed.", show_default="0")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the folder's last checkpoint.")] = False,
) -> None:
    """Train an agent. Needs the train extra."""
    import pandas as pd

    from train import run

    out = out.expanduser()
    scenario = None if flags == ScenarioFlags() else flags.load_scenario()
    with resumable("add --resume to go on from the last checkpoint"):
        run(env, out=out, scenario=scenario, algo=algo, steps=steps, seed=seed, resume=resume)
    best = pd.read_csv(out / "evaluations.csv").sort_values("cost_per_task", kind="stable").iloc[0]
    print(
        f"Kept the agent of step {best['steps']:,.0f}: {best['cost_per_task']:.2f} a task on validation seeds, "
        f"against {best['reference']:.2f} for the reference.\n"
        f"To score it on reported seeds, give the folder to mcs benchmark: --policies {out}"
    )
