"""Enter these filters in a race, without importing them."""

from collections.abc import Iterator, Mapping

from bench.agreement import check_agreement, check_exact
from bench.contender import Contender
from bench.filters import problems
from bench.race import race
from bench.table import Row, speed_up

INSTRUCTION_SETS = {"avx512": "AVX-512", "avx2": "AVX2"}
SCHEDULES = {1.0: "resampling at every step", 0.5: "ESS threshold 0.5"}

# For each peer, the least speed-up wanted under each instruction set.
Targets = Mapping[str, Mapping[str, float]]


def on_any(speed_up: float) -> dict[str, float]:
    """The same target under every instruction set."""
    return dict.fromkeys(INSTRUCTION_SETS, speed_up)


def motes(name: str, *, isa: str | None = None, threads: int = 1, **options: object) -> Contender:
    variables = {"MOTES_ISA": isa} if isa else {}
    options["threads"] = threads
    return Contender(name, "bench.filters.with_motes", options, variables, cores=threads)


def peer(name: str, **options: object) -> Contender:
    environment = "particles" if name == "particles" else None
    return Contender(name, f"bench.filters.with_{name.lower()}", options, environment=environment)


def against_peers(model: str, particles: int, targets: Targets) -> Iterator[Row]:
    """Race motes, under each instruction set, against the peers, under each schedule."""
    for threshold, schedule in SCHEDULES.items():
        options = {"model": model, "particles": particles, "ess_threshold": threshold}
        ours = {
            isa: motes(f"motes ({label})", isa=isa, **options)
            for isa, label in INSTRUCTION_SETS.items()
        }
        peers = [peer(name, **options) for name in targets]
        results = race([*ours.values(), *peers])
        check_agreement(results.values())
        if model == "volatility" and problems.GBP_USD.exists():
            check_exact(results.values(), "log_likelihood", problems.GBP_USD_LOG_LIKELIHOOD)

        case = f"{particles:,} particles, {schedule}"
        for theirs in peers:
            for isa, contender in ours.items():
                if contender in results:
                    target = targets[theirs.name][isa]
                    yield speed_up(case, results[contender], results[theirs], target)
