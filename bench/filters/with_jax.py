"""A hand-written JAX filter for stochastic volatility: one jitted scan, in float64."""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from bench.contender import Answer, Run
from bench.filters import problems

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")

Cloud = tuple[Array, Array]  # States and normalised log-weights.


def _resample(x: Array, w: Array, u: Array) -> Cloud:
    """Resample systematically in linear time, which `searchsorted` does not."""
    n = x.size
    ends = (n * jnp.cumsum(w[:-1]) + u).astype(jnp.int32)
    marks = jnp.zeros(n, jnp.int32).at[ends].add(1, indices_are_sorted=True, mode="drop")
    return x[jnp.cumsum(marks)], jnp.full(n, -math.log(n))


@partial(jax.jit, static_argnames=("n", "threshold"))
def _volatility(key: Array, y: Array, n: int, threshold: float) -> tuple[Array, ...]:
    def step(cloud: Cloud, inputs: tuple[Array, ...]) -> tuple[Cloud, tuple[Array, ...]]:
        (x, log_w), (y_t, noise_key, u) = cloud, inputs
        noise = jax.random.normal(noise_key, (n,))
        x = problems.MU + problems.RHO * (x - problems.MU) + problems.SIGMA * noise
        log_w -= 0.5 * (math.log(2 * math.pi) + x + y_t**2 * jnp.exp(-x))
        peak = log_w.max()
        w = jnp.exp(log_w - peak)
        total = w.sum()
        w /= total
        increment, ess, mean = peak + jnp.log(total), 1 / (w @ w), w @ x
        var = w @ (x - mean) ** 2
        cloud = jax.lax.cond(
            ess < threshold * n, lambda: _resample(x, w, u), lambda: (x, log_w - increment)
        )
        return cloud, (increment, mean, var, ess)

    start_key, noise_key, resample_key = jax.random.split(key, 3)
    # The start is stationary, so the first step's transition leaves its law unchanged.
    x = problems.MU + problems.STATIONARY_SD * jax.random.normal(start_key, (n,))
    inputs = y, jax.random.split(noise_key, y.size), jax.random.uniform(resample_key, y.shape)
    _, (increments, *by_step) = jax.lax.scan(step, (x, jnp.full(n, -math.log(n))), inputs)
    return increments.sum(), *by_step


MODELS = {"volatility": _volatility}


def prepare(model: str, particles: int, ess_threshold: float) -> Run:
    y = jnp.asarray(problems.observations(model))

    def run(seed: int) -> Answer:
        key = jax.random.key(seed, impl="threefry2x32")
        return problems.summarise(*jax.device_get(MODELS[model](key, y, particles, ess_threshold)))

    return run
