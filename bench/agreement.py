"""Check that contenders computed the same thing, without which a ratio means nothing."""

import math
from collections.abc import Collection, Iterable
from statistics import fmean, variance

from bench.race import Result

# With seven rounds, Student's t passes this by chance at most once in a thousand checks.
STANDARD_ERRORS = 6


class DisagreementError(Exception):
    """Two answers differ by more than Monte Carlo error explains."""


def check_agreement(results: Iterable[Result], apart_from: Collection[str] = ()) -> None:
    """Compare every estimate of each result with that of the first."""
    first, *others = results
    for other in others:
        for quantity in first.samples[0].answer:
            if quantity not in apart_from:
                _compare(quantity, other, first.name, *_mean_and_error(first, quantity))


def check_exact(results: Iterable[Result], quantity: str, exact: float) -> None:
    for result in results:
        _compare(quantity, result, "the exact answer", exact, 0.0)


def _mean_and_error(result: Result, quantity: str) -> tuple[float, float]:
    values = result.estimates(quantity)
    if not all(map(math.isfinite, values)):
        raise DisagreementError(f"{result.name} gave {values} for {quantity}")
    return fmean(values), math.sqrt(variance(values) / len(values))


def _compare(quantity: str, result: Result, source: str, value: float, error: float) -> None:
    mean, own_error = _mean_and_error(result, quantity)
    allowed = STANDARD_ERRORS * math.hypot(error, own_error)
    if not math.isclose(mean, value, abs_tol=allowed):
        raise DisagreementError(
            f"{quantity} is {mean:.6g} from {result.name} but {value:.6g} from {source}; "
            f"Monte Carlo error allows a difference of {allowed:.2g}"
        )
