"""Stochastic volatility with the `particles` package and its own model class."""

import numpy as np
from particles import SMC
from particles.collectors import Moments
from particles.state_space_models import Bootstrap, StochVol

from bench.contender import Answer, Run
from bench.filters import problems

MODELS = {"volatility": StochVol(mu=problems.MU, rho=problems.RHO, sigma=problems.SIGMA)}


def prepare(model: str, particles: int, ess_threshold: float) -> Run:
    bootstrap = Bootstrap(ssm=MODELS[model], data=problems.observations(model))

    def run(seed: int) -> Answer:
        np.random.seed(seed)  # noqa: NPY002 - the package draws from the global generator.
        smc = SMC(
            fk=bootstrap,
            N=particles,
            resampling="systematic",
            ESSrmin=ess_threshold,
            collect=[Moments()],
        )
        smc.run()
        mean = [step["mean"] for step in smc.summaries.moments]
        var = [step["var"] for step in smc.summaries.moments]
        return problems.summarise(smc.logLt, mean, var, smc.summaries.ESSs)

    return run
