"""Predictors: the chance that each opportunistic worker passes each place today."""

from typing import Protocol, runtime_checkable

import numpy as np

from mcs_env import checks
from mcs_env.arrays import Floats, Ints
from mcs_env.errors import InputError
from mcs_env.history import Forecast
from mcs_env.view import Past


@runtime_checkable
class Predictor(Protocol):
    def predict(self, past: Past, xy: Floats) -> Floats:
        """Probabilities: a row for each place in `xy`, a column for each opportunistic worker."""
        ...


class PoissonPredictor:
    """The paper's model, Eq. 6: P = 1 - exp(-λ), with λ from the history days alone."""

    def predict(self, past: Past, xy: Floats) -> Floats:
        return past._history.index(past.rules).forecast(np.array(xy, float, order="C")).dense(past.workers)


def as_predictor(predictor: str | Predictor) -> Predictor:
    from mcs_env.calibrated import CalibratedPredictor

    if isinstance(predictor, str):
        named = {"poisson": PoissonPredictor, "calibrated": CalibratedPredictor}
        return named[checks.choice("predictor", predictor, named)]()
    if isinstance(predictor, type) or not isinstance(predictor, Predictor):
        raise InputError(
            f"predictor must be 'poisson', 'calibrated' or an object with predict(past, xy), "
            f"not {checks.shown(predictor)}"
        )
    return predictor


def checked_chances(predictor: Predictor, past: Past, xy: Floats) -> Floats:
    chance = np.asarray(predictor.predict(past, xy), float)
    if chance.shape != (len(xy), past.workers) or not ((chance >= 0) & (chance <= 1)).all():
        raise InputError(
            f"{type(predictor).__name__}.predict must return probabilities from 0 to 1 in the shape "
            f"{(len(xy), past.workers)} (places, workers); it returned the shape {chance.shape}"
        )
    return chance


def as_forecast(chance: Floats, rows: Ints, total: int) -> Forecast:
    """Dense chances for the ascending `rows` as a forecast of `total` rows. λ is -ln(1 - P)."""
    row, worker = chance.nonzero()
    kept = chance[row, worker]
    start = np.searchsorted(rows[row], np.arange(total + 1))
    return Forecast(start, worker.copy(), -np.log1p(-np.minimum(kept, 1 - 1e-12)), kept)
