"""Infer the forcing of the Lorenz '96 model with SMC², with fixed moves and then with a budget.

This is the study in section 4.2 of Murray, Singh, Jacob and Lee, "Anytime Monte Carlo", cut down
from billions of particles to about a minute on two cores. It takes the first 12 of the paper's 25
observations: the model is chaotic, and filters this small lose track of a longer series.

python examples/lorenz96.py [folder for the plots]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import motes as mt

MODEL = mt.models.Lorenz96(forcing=4.8801)
PRIOR = {"forcing": mt.Uniform(0, 7)}


def plot_posteriors(fits):
    figure, axes = plt.subplots(layout="constrained")
    bins = np.histogram_bin_edges([fit.draws["forcing"] for fit in fits.values()], 15)
    for name, fit in fits.items():
        axes.hist(fit.draws["forcing"][0], bins, density=True, alpha=0.5, label=name)
    axes.axvline(MODEL.forcing, color="black", label="truth")
    axes.set(xlabel="forcing", ylabel="posterior density")
    axes.legend()
    return figure


def main(folder, observations=12, samples=160, particles=2048, moves=3):
    clock = {"t0": 0, "times": 0.4 * np.arange(1, observations + 1)}
    y = mt.simulate(MODEL, seed=1, **clock).observations
    # As in the paper, the particles are fixed, and every observation is followed by moves.
    options = {"prior": PRIOR, "samples": samples, "particles": particles, "ess_threshold": 1}
    fixed = mt.smc2(MODEL, y, moves=moves, seed=1, **options, **clock)
    seconds = fixed.stages["seconds"].sum()
    timed = mt.smc2(MODEL, y, budget=seconds, extra="resume", seed=2, **options, **clock)

    fits = {"fixed moves": fixed, "budget": timed}
    for name, fit in fits.items():
        print(
            f"{name:<12} forcing {fit.mean['forcing']:.3f} ± {fit.sd['forcing']:.3f}, "
            f"log-evidence {fit.log_evidence:.1f}, {fit.stages['seconds'].sum():.1f} s of moves, "
            f"of which {fit.wait_fraction:.1%} waiting"
        )
        fit.plot_timeline().savefig(folder / f"lorenz96_{name.replace(' ', '_')}.png", dpi=120)
    plot_posteriors(fits).savefig(folder / "lorenz96_posterior.png", dpi=120)
    print(f"The true forcing is {MODEL.forcing}. The plots are in {folder.resolve()}.")
    return fits


if __name__ == "__main__":
    destination = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    destination.mkdir(parents=True, exist_ok=True)
    main(destination)
