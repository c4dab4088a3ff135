"""Exact answers, computed without motes."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

NILE_LOG_LIKELIHOOD = -639.300724
EXCHANGE_LOG_LIKELIHOOD = -492.454243


@dataclass
class Answer:
    """The log-likelihood, and the moments of the state, shaped (step, component)."""

    log_likelihood: float
    mean: np.ndarray
    var: np.ndarray


class JointGaussian:
    """All states and observations of a linear model as one normal vector, with no recursion
    in the conditioning, so that it shares no method with the Kalman filter.

    `initial` is (mean, cov). `moves` and `looks` hold a (slope, offset, cov) for each step, and the
    first move is None if the initial law is that of the first step.
    """

    def __init__(self, initial, moves, looks):
        mean, cov = np.atleast_1d(initial[0]), np.atleast_2d(initial[1])
        latest, self.states, self.observations = np.arange(len(mean)), [], []

        def append(slope, offset, noise):
            nonlocal mean, cov
            rows = np.zeros((len(np.atleast_2d(slope)), len(mean)))
            rows[:, latest] = slope
            cross = rows @ cov
            mean = np.append(mean, rows @ mean + offset)
            cov = np.block([[cov, cross.T], [cross, cross @ rows.T + noise]])
            return np.arange(len(mean) - len(rows), len(mean))

        for move, look in zip(moves, looks, strict=True):
            latest = latest if move is None else append(*move)
            self.states.append(latest)
            self.observations.append(append(*look))
        self.mean, self.cov = mean, cov

    def smooth(self, y):
        """Every state given the rows of y, which may be fewer than the steps."""
        values, hidden = np.ravel(y), np.array(self.states)
        seen = np.ravel(self.observations)[: len(values)][~np.isnan(values)]
        gap, spread = values[~np.isnan(values)] - self.mean[seen], self.cov[np.ix_(seen, seen)]
        cross = self.cov[hidden][..., seen]
        gain = cross @ linalg.inv(spread)
        return Answer(
            stats.multivariate_normal(cov=spread).logpdf(gap) if len(seen) else 0.0,
            self.mean[hidden] + gain @ gap,
            np.diag(self.cov)[hidden] - (gain * cross).sum(-1),
        )

    def filter(self, y):
        answers = [self.smooth(y[: step + 1]) for step in range(len(y))]
        return Answer(
            answers[-1].log_likelihood,
            np.array([answer.mean[step] for step, answer in enumerate(answers)]),
            np.array([answer.var[step] for step, answer in enumerate(answers)]),
        )


def _gaps(times, t0):
    return [None if t0 is None else times[0] - t0, *np.diff(times)]


def walk(model, times, t0=None):
    moves = [None if dt is None else (1, 0, model.step**2 * dt) for dt in _gaps(times, t0)]
    return JointGaussian((0, 1), moves, [(1, 0, model.noise**2)] * len(times))


def tracker(model, times, covariates, t0=None):
    moves = [
        None if dt is None else (model.slope, push, model.spread * dt)
        for dt, push in zip(_gaps(times, t0), covariates, strict=True)
    ]
    looks = [(model.loadings, 0, model.noise)] * len(times)
    return JointGaussian(([1, -1], 2 * model.spread), moves, looks)


def trend(model, times, prices, t0=None):
    moves = [
        None if dt is None else ([[1, dt], [0, 0.9]], [0, 0.01 * k], np.diag([0.25, 0.04]))
        for k, dt in enumerate(_gaps(times, t0))
    ]
    looks = [
        (np.eye(2), [model.effect * price, np.sin(time)], np.diag([1, 0.64]))
        for time, price in zip(times, prices, strict=True)
    ]
    return JointGaussian(([0, 0.2], np.diag([1, 0.09])), moves, looks)


def epidemic(model, y):
    """The forward algorithm over all counts, from one unit of time before the first report."""
    size = model.size
    states = [(s, i, size - s - i) for s in range(size + 1) for i in range(size + 1 - s)]
    place = {state[:2]: k for k, state in enumerate(states)}
    moves = np.zeros((len(states), len(states)))
    for s, i, _ in states:
        rates = np.array([model.contact * i / size, model.vaccination])
        stay = np.exp(-rates.sum())
        exits = [(a, b, s - a - b) for a in range(s + 1) for b in range(s + 1 - a)]
        chances = stats.multinomial.pmf(exits, s, [*(1 - stay) * rates / rates.sum(), stay])
        cures = stats.binom.pmf(range(i + 1), i, -np.expm1(-model.recovery))
        for ((ill, _, left), p), (well, q) in itertools.product(
            zip(exits, chances, strict=True), enumerate(cures)
        ):
            moves[place[s, i], place[left, i + ill - well]] += p * q
    counts, belief = np.array(states), np.eye(len(states))[place[size - 2, 2]]
    log_likelihood, beliefs = 0.0, []
    for report in y:
        belief = belief @ moves * stats.poisson.pmf(report, model.reporting * counts[:, 1] + 0.1)
        log_likelihood += np.log(belief.sum())
        beliefs.append(belief := belief / belief.sum())
    mean = np.array(beliefs) @ counts
    return Answer(log_likelihood, mean, np.array(beliefs) @ counts**2 - mean**2)
