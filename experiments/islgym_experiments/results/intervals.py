"""Paired 95 % intervals, over episodes and over the runs of a method."""

import math

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel
from scipy.special import stdtrit


class Estimate(BaseModel, frozen=True):
    """A value and its 95 % interval, which one episode is too few for."""

    value: float
    low: float | None = None
    high: float | None = None


def mean(values: ArrayLike) -> Estimate:
    """The mean of a (runs, episodes) table."""
    table = np.atleast_2d(values)
    return _around(float(table.mean()), table)


def ratio(values: ArrayLike, references: ArrayLike) -> Estimate | None:
    """The ratio of the means of two (runs, episodes) tables of the same episodes, or None if it is undefined.

    To first order (the delta method), its error is the mean of (value − ratio · reference) / mean reference.
    What an episode gives to both policies alike cancels there, which is the gain of pairing.
    """
    table = np.atleast_2d(values)
    reference = np.atleast_2d(references)
    if reference.mean() <= 0:
        return None
    value = float(table.mean() / reference.mean())
    return _around(value, table / reference.mean(), -value * reference / reference.mean())


def geometric_mean_ratio(values: ArrayLike, references: ArrayLike) -> Estimate | None:
    """The geometric mean of the tasks' ratios, from two (tasks, runs, episodes) arrays, or None if one is undefined.

    The error of its logarithm is the mean of their relative errors. The tasks are averaged before the spread is taken,
    because they share their runs, and episodes of the same number may share random draws.
    """
    tables = np.asarray(values, float)
    reference = np.asarray(references, float)
    means = tables.mean(axis=(1, 2), keepdims=True)
    reference_means = reference.mean(axis=(1, 2), keepdims=True)
    if (reference_means <= 0).any() or (means < 0).any():
        return None
    if not means.all():
        return Estimate(value=0.0)
    errors = (tables / means).mean(axis=0), -(reference / reference_means).mean(axis=0)
    logarithm = _around(float(np.log(means / reference_means).mean()), *errors)
    return Estimate(**{name: math.exp(each) for name, each in logarithm.model_dump(exclude_none=True).items()})


def difference(values: ArrayLike, references: ArrayLike) -> Estimate:
    """The difference of the means of two (runs, episodes) tables of the same episodes."""
    table = np.atleast_2d(values)
    reference = np.atleast_2d(references)
    return _around(float(table.mean() - reference.mean()), table, -reference)


def gap_closed(values: ArrayLike, references: ArrayLike, bounds: ArrayLike) -> Estimate | None:
    """The share of the way from the references to the bounds that the values go, or None if there is no way to go."""
    table, reference, bound = map(np.atleast_2d, (values, references, bounds))
    gap = bound.mean() - reference.mean()
    if gap <= 0 or np.allclose(bound, reference, rtol=1e-9, atol=0):
        return None
    value = float((table.mean() - reference.mean()) / gap)
    return _around(value, table / gap, (value - 1) * reference / gap, -value * bound / gap)


def _around(value: float, *tables: np.ndarray) -> Estimate:
    """Student's interval for an error that is the sum of the tables' means.

    The tables share their episodes, and each has runs of its own. The variances of these sources add, with Welch's
    degrees of freedom. A bootstrap would be far too narrow with the usual three runs.
    """
    episodes = np.sum([table.mean(axis=0) for table in tables], axis=0)
    if len(episodes) < 2:
        return Estimate(value=value)
    samples = [episodes, *(table.mean(axis=1) for table in tables if len(table) > 1)]
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    if not variances.any():
        return Estimate(value=value, low=value, high=value)
    freedom = 1 / ((variances / variances.sum()) ** 2 / [len(sample) - 1 for sample in samples]).sum()
    half_width = float(stdtrit(freedom, 0.975)) * math.sqrt(variances.sum())
    return Estimate(value=value, low=value - half_width, high=value + half_width)
