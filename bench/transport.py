"""The transport contenders, on a cloud in the unit square and a slightly moved copy of it."""

import warnings

import numpy as np

from bench.contender import Run, UnavailableError

NEIGHBOURS = 24
# The smallest at which the dense matrix has no subnormal numbers, which would slow POT.
REGULARISATION = 0.003


def _problem(points: int) -> tuple[np.ndarray, ...]:
    random = np.random.default_rng(1)
    x = random.uniform(size=(points, 2))
    x = x[
        np.lexsort((x[:, 1], np.floor(16 * x[:, 0])))
    ]  # In strips, for the sake of SciPy's cache.
    y = x + 0.2 / np.sqrt(points) * random.normal(size=x.shape)
    a, b = (np.exp(-np.sum((z - 0.5) ** 2, axis=1)) for z in (x, y))
    return x, a / a.sum(), y, b / b.sum()


def _with_motes(points: int, iterations: int) -> Run:
    import motes as mt

    warnings.simplefilter("ignore", mt.ReliabilityWarning)  # The iterations are meant to run out.
    problem = _problem(points)
    options = {"regularisation": REGULARISATION, "iterations": iterations, "tolerance": 1e-300}

    def run(_: int) -> dict[str, float]:
        plan = mt.transport.sinkhorn(*problem, neighbours=NEIGHBOURS, threads=1, **options)
        return {"cost": plan.cost, "repaired": plan.repaired, "iterations": plan.iterations}

    return run


def _with_scipy(points: int, iterations: int) -> Run:
    from scipy import sparse, spatial

    x, a, y, b = _problem(points)
    distances, columns = spatial.KDTree(y).query(x, NEIGHBOURS)
    starts = NEIGHBOURS * np.arange(points + 1, dtype=np.int32)
    values = np.exp(-(distances.ravel() ** 2) / REGULARISATION)
    kernel = sparse.csr_array((values, columns.ravel().astype(np.int32), starts), (points, points))
    kernel.sort_indices()
    transposed = kernel.T.tocsr()

    def run(_: int) -> dict[str, float]:
        v = np.ones(points)
        for _ in range(iterations):
            u = a / (kernel @ v)
            v = b / (transposed @ u)
        costs = kernel.copy()
        costs.data *= -REGULARISATION * np.log(costs.data)
        return {"cost": float(u @ (costs @ v)), "iterations": iterations}

    return run


def _with_pot(points: int, iterations: int) -> Run:
    try:
        import ot
    except ImportError as error:
        raise UnavailableError("POT is not installed") from error
    x, a, y, b = _problem(points)

    def run(_: int) -> dict[str, float]:
        costs = ot.dist(x, y)
        plan = ot.sinkhorn(a, b, costs, REGULARISATION, numItermax=iterations, warn=False)
        return {"cost": float(np.vdot(plan, costs))}

    return run


def prepare(solver: str, points: int, iterations: int) -> Run:
    return {"motes": _with_motes, "SciPy": _with_scipy, "POT": _with_pot}[solver](
        points, iterations
    )
