"""The distributions. engine/dist holds their samplers and densities."""

import math
from typing import Any

from ._distribution import Distribution


class Normal(Distribution):
    """The normal law. An `sd` of 0 can be drawn from, but has no density."""

    def __init__(self, mean: Any = 0.0, sd: Any = 1.0) -> None:
        super().__init__(mean=mean, sd=sd)


class LogNormal(Distribution):
    """The law of exp(z), where z is `Normal(mean, sd)`."""

    def __init__(self, mean: Any = 0.0, sd: Any = 1.0) -> None:
        super().__init__(mean=mean, sd=sd)


class StudentT(Distribution):
    """Student's law with `df` degrees of freedom, scaled and shifted."""

    def __init__(self, df: Any, loc: Any = 0.0, scale: Any = 1.0) -> None:
        super().__init__(df=df, loc=loc, scale=scale)


class Cauchy(Distribution):
    """The law with median `loc` and half of its mass within `scale` of that."""

    def __init__(self, loc: Any = 0.0, scale: Any = 1.0) -> None:
        super().__init__(loc=loc, scale=scale)


class Laplace(Distribution):
    """The law with density proportional to exp(-|x - loc| / scale)."""

    def __init__(self, loc: Any = 0.0, scale: Any = 1.0) -> None:
        super().__init__(loc=loc, scale=scale)


class Uniform(Distribution):
    """The flat law between `low` and `high`."""

    def __init__(self, low: Any = 0.0, high: Any = 1.0) -> None:
        super().__init__(low=low, high=high)


class Exponential(Distribution):
    """The exponential law with mean 1 / `rate`."""

    def __init__(self, rate: Any = 1.0) -> None:
        super().__init__(rate=rate)


class Gamma(Distribution):
    """The gamma law with mean `shape` / `rate`."""

    def __init__(self, shape: Any, rate: Any = 1.0) -> None:
        super().__init__(shape=shape, rate=rate)


class InverseGamma(Distribution):
    """The law of `scale` / g, where g is `Gamma(shape, 1)`."""

    def __init__(self, shape: Any, scale: Any = 1.0) -> None:
        super().__init__(shape=shape, scale=scale)


class Beta(Distribution):
    """The beta law with mean `a` / (`a` + `b`)."""

    def __init__(self, a: Any, b: Any) -> None:
        super().__init__(a=a, b=b)


class TruncatedNormal(Distribution):
    """`Normal(mean, sd)` given that it lies between `low` and `high`, which are not in sds."""

    def __init__(
        self, mean: Any = 0.0, sd: Any = 1.0, low: Any = -math.inf, high: Any = math.inf
    ) -> None:
        super().__init__(mean=mean, sd=sd, low=low, high=high)


class Bernoulli(Distribution):
    """1 with probability `p`, and else 0."""

    def __init__(self, p: Any) -> None:
        super().__init__(p=p)


class Binomial(Distribution):
    """The successes in `n` trials, each of probability `p`."""

    def __init__(self, n: Any, p: Any) -> None:
        super().__init__(n=n, p=p)


class Poisson(Distribution):
    """Counts with mean `rate`."""

    def __init__(self, rate: Any) -> None:
        super().__init__(rate=rate)


class NegativeBinomial(Distribution):
    """The failures before success number `n`, where a success has probability `p`, as in SciPy.

    Give `mean` in place of `p` for counts with variance mean + mean**2 / n.
    """

    def __init__(self, n: Any, p: Any = None, *, mean: Any = None) -> None:
        if (p is None) == (mean is None):
            raise TypeError("NegativeBinomial takes one of p and mean")
        if mean is None:
            super().__init__(n=n, p=p)
        else:
            super().__init__(n=n, mean=mean)
            self._entry = "NegativeBinomialMean"


class Categorical(Distribution):
    """The number i with probability `probs[i]`, counting from 0. `probs` sums to 1."""

    _ranks = {"probs": 1}

    def __init__(self, probs: Any) -> None:
        super().__init__(probs=probs)


class MultivariateNormal(Distribution):
    """The normal law with covariance matrix `cov`, of up to 150 components.

    A singular `cov` can be drawn from, but has no density.
    """

    _ranks = {"mean": 1, "cov": 2}
    _vector = "mean"

    def __init__(self, mean: Any, cov: Any) -> None:
        super().__init__(mean=mean, cov=cov)
        if (shape := self._parameters["cov"].shape)[-2:] != self._event * 2:
            raise ValueError(
                f"MultivariateNormal: mean has {self._event[0]} components, "
                f"and cov has shape {shape}"
            )


class EulerMultinomial(Distribution):
    """How many of `n` individuals leave by each of several exits, at `rates`, within `dt`.

    This is the step of a compartmental epidemic model. A draw has one count for each rate.
    """

    _ranks = {"rates": 1}
    _vector = "rates"

    def __init__(self, n: Any, rates: Any, dt: Any) -> None:
        super().__init__(n=n, rates=rates, dt=dt)
