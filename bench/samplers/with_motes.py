"""PMMH and SMC² as a user of motes would call them."""

import warnings
from typing import Any

import motes as mt
from bench.contender import Answer, Run
from bench.filters.problems import Series, observations
from bench.filters.with_motes import Volatility
from bench.samplers import problem

NOISE_CHECKS = 82  # Filters that smc2 runs at the end, to see whether it had enough particles.


def fit_volatility(method: Any, y: Series, **options: Any) -> mt.Posterior:
    options = {"particles": problem.PARTICLES, "threads": 1, **options}
    # The runs are as short as the peer needs them to be, so a low ESS is no news.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mt.ReliabilityWarning)
        return method(Volatility(), y, prior=problem.prior(mt), progress=False, **options)


def pmmh(y: Series, warmup: int, draws: int, **options: int) -> Answer:
    fit = fit_volatility(mt.pmmh, y, chains=1, warmup=warmup, draws=draws, **options)
    # No proposal falls outside the prior, so each runs a filter, as does the start.
    return {**problem.summarise(fit.draws), "filter_steps": (1 + warmup + draws) * len(y)}


def smc2(y: Series, samples: int, **options: int) -> Answer:
    fit = fit_volatility(mt.smc2, y, samples=samples, ess_threshold=0.5, **options)
    moving = samples * float(fit.stages["moves"] @ fit.stages["data"])
    return {
        **problem.summarise(fit.draws),
        "log_evidence": fit.log_evidence,
        "filter_steps": moving + (samples + NOISE_CHECKS) * len(y),
    }


def prepare(method: str, steps: int, **options: int) -> Run:
    y, sample = observations("volatility", steps), {"pmmh": pmmh, "smc2": smc2}[method]
    return lambda seed: sample(y, seed=seed, **options)
