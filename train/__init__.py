"""Train agents with Stable-Baselines3. Needs the `train` extra."""

from train.training import run

__all__ = ["run"]
