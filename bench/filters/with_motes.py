"""The models as a user of motes would write them."""

import os
from typing import Any

import numpy as np

import motes as mt
from bench.contender import Answer, Run, UnavailableError
from bench.filters import problems


class Volatility(mt.StateSpaceModel):
    mu: float = problems.MU
    rho: float = problems.RHO
    sigma: float = problems.SIGMA

    def initial(self) -> Any:
        return mt.Normal(self.mu, self.sigma / np.sqrt(1 - self.rho**2))

    def transition(self, x: Any, t: Any) -> Any:
        return mt.Normal(self.mu + self.rho * (x - self.mu), self.sigma)

    def observation(self, x: Any, t: Any) -> Any:
        return mt.Normal(0.0, np.exp(x / 2))


class Ricker(mt.StateSpaceModel):
    growth: float = problems.GROWTH
    sd: float = problems.GROWTH_SD
    detection: float = problems.DETECTION

    def initial(self) -> Any:
        return problems.FIRST_SIZE * np.exp(mt.Normal(0.0, self.sd).draw())

    def transition(self, x: Any, t: Any) -> Any:
        return self.growth * x * np.exp(mt.Normal(0.0, self.sd).draw() - x)

    def observation(self, x: Any, t: Any) -> Any:
        return mt.Poisson(self.detection * x)


class SIR(mt.StateSpaceModel):
    contact: float = problems.CONTACT
    recovery: float = problems.RECOVERY
    reporting: float = problems.REPORTING

    def initial(self) -> Any:
        infectious = mt.Poisson(problems.FIRST_CASES).draw()
        return {"S": problems.POPULATION - infectious, "I": infectious}

    def transition(self, x: Any, t: Any) -> Any:
        susceptible, infectious = x["S"], x["I"]
        dt = 1 / problems.SUBSTEPS
        for _ in range(problems.SUBSTEPS):
            hazard = self.contact * infectious / problems.POPULATION
            infected = mt.Binomial(susceptible, 1 - np.exp(-hazard * dt)).draw()
            recovered = mt.Binomial(infectious, 1 - np.exp(-self.recovery * dt)).draw()
            susceptible = susceptible - infected
            infectious = infectious + infected - recovered
        return {"S": susceptible, "I": infectious}

    def observation(self, x: Any, t: Any) -> Any:
        return mt.Poisson(self.reporting * x["I"] + problems.BACKGROUND)


MODELS = {"volatility": Volatility, "ricker": Ricker, "sir": SIR}


def prepare(
    model: str,
    particles: int,
    ess_threshold: float = 0.5,
    steps: int | None = None,
    threads: int = 1,
) -> Run:
    _require_instruction_set()
    y = problems.observations(model, steps)

    def run(seed: int) -> Answer:
        fit = mt.particle_filter(
            MODELS[model](),
            y,
            particles=particles,
            resampling="systematic",
            ess_threshold=ess_threshold,
            seed=seed,
            threads=threads,
            progress=False,
        )
        return problems.summarise(fit.log_likelihood, _stack(fit.mean), _stack(fit.var), fit.ess)

    return run


def _stack(moments: Any) -> Any:
    return list(moments.values()) if isinstance(moments, dict) else moments


def _require_instruction_set() -> None:
    # MOTES_ISA can only lower the choice, so a row could otherwise carry the wrong label.
    wanted = os.environ.get("MOTES_ISA")
    fit = mt.particle_filter(Volatility(), [0.0], particles=100, seed=0, progress=False)
    if wanted and fit.instruction_set != wanted:
        raise UnavailableError(f"motes runs {fit.instruction_set} here, not {wanted}")
