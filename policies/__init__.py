"""Ways to play the mobile crowd sensing problem, and to judge them."""

from policies.bound.relaxation import hindsight_bound
from policies.evaluation import evaluate
from policies.registry import load, make

__all__ = ["evaluate", "hindsight_bound", "load", "make"]
