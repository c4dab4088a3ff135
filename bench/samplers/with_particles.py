"""PMMH and SMC² with the `particles` package, counting the steps of its filters."""

from typing import Any

import numpy as np
from particles import SMC, distributions
from particles.mcmc import PMMH
from particles.smc_samplers import SMC2
from particles.state_space_models import Bootstrap, StochVol

from bench.contender import Answer, Run
from bench.filters.problems import Series, observations
from bench.samplers import problem

PRIOR = distributions.StructDist(problem.prior(distributions))


class CountingBootstrap(Bootstrap):
    steps = 0

    def logG(self, t: int, xp: Any, x: Any) -> Any:
        CountingBootstrap.steps += 1
        return super().logG(t, xp, x)


def pmmh(y: Series, warmup: int, draws: int) -> Answer:
    # Its default start and first proposal, a draw from the prior and an identity covariance, would
    # waste much of a short run.
    sample = PRIOR.rvs(size=1000)
    start = np.array([tuple(sample[name].mean() for name in sample.dtype.names)], sample.dtype)
    sampler = PMMH(
        ssm_cls=StochVol,
        fk_cls=CountingBootstrap,
        prior=PRIOR,
        data=y,
        Nx=problem.PARTICLES,
        niter=1 + warmup + draws,
        theta0=start,
        rw_cov=np.diag([sample[name].var() for name in sample.dtype.names]),
    )
    sampler.run()
    return problem.summarise(sampler.chain.theta[-draws:])


def smc2(y: Series, samples: int, moves: int) -> Answer:
    model = SMC2(
        ssm_cls=StochVol,
        fk_cls=CountingBootstrap,
        prior=PRIOR,
        data=y,
        init_Nx=problem.PARTICLES,
        wastefree=False,
        len_chain=1 + moves,
    )
    sampler = SMC(fk=model, N=samples, ESSrmin=0.5, collect="off")
    with np.errstate(invalid="ignore"):  # It builds, but does not run, models outside the prior.
        sampler.run()
    return {**problem.summarise(sampler.X.theta, sampler.W), "log_evidence": float(sampler.logLt)}


def prepare(method: str, steps: int, **options: int) -> Run:
    y, sample = observations("volatility", steps), {"pmmh": pmmh, "smc2": smc2}[method]

    def run(seed: int) -> Answer:
        np.random.seed(seed)  # noqa: NPY002 - the package draws from the global generator.
        CountingBootstrap.steps = 0
        return {**sample(y, **options), "filter_steps": CountingBootstrap.steps}

    return run
