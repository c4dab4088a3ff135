"""The volatility filter's time for each particle and step, at one size as a ratio to that at a
smaller one. Linear time gives 1; the target leaves room for the particles to outgrow the cache.
"""

from collections.abc import Iterator

from bench.filters.contenders import motes
from bench.race import race
from bench.table import Row, figure

# Each case goes from one (particles, steps) to another.
CASES = {
    "100,000 particles against 10,000": ((10_000, 200), (100_000, 200)),
    "1,000,000 particles against 100,000": ((100_000, 200), (1_000_000, 200)),
    "75,000 steps against 750": ((1_000, 750), (1_000, 75_000)),
}


def measure() -> Iterator[Row]:
    for case, sizes in CASES.items():
        contenders = [motes(case, model="volatility", particles=n, steps=t) for n, t in sizes]
        small, large = (
            1e9 * result.seconds / (n * t)
            for result, (n, t) in zip(race(contenders).values(), sizes, strict=True)
        )
        measured = f"{figure(large)} ns against {figure(small)} ns"
        yield Row(case, measured, large / small, "x", at_most=1.5)
