"""Filter the Nile's flow, and check the answer against the Kalman filter.

python examples/nile.py [plot.png]
"""

import sys
import time

import numpy as np

import motes as mt

# Annual flow at Aswan, 1871 to 1970, in 10^8 cubic metres. Public domain; from
# G. W. Cobb (1978), Biometrika 65, 243-251.
FLOW = [
    1120, 1160, 963, 1210, 1160, 1160, 813, 1230, 1370, 1140,
    995, 935, 1110, 994, 1020, 960, 1180, 799, 958, 1140,
    1100, 1210, 1150, 1250, 1260, 1220, 1030, 1100, 774, 840,
    874, 694, 940, 833, 701, 916, 692, 1020, 1050, 969,
    831, 726, 456, 824, 702, 1120, 1100, 832, 764, 821,
    768, 845, 864, 862, 698, 845, 744, 796, 1040, 759,
    781, 865, 845, 944, 984, 897, 822, 1010, 771, 676,
    649, 846, 812, 742, 801, 1040, 860, 874, 848, 890,
    744, 749, 838, 1050, 918, 986, 797, 923, 975, 815,
    1020, 906, 901, 1170, 912, 746, 919, 718, 714, 740,
]  # fmt: skip
YEARS = np.arange(1871, 1971)


class LocalLevel(mt.StateSpaceModel):
    """A level that drifts, measured with noise."""

    level_variance: float = 1469.1
    noise_variance: float = 15099.0

    def initial(self):
        return mt.Normal(1000.0, np.sqrt(1e5))

    def transition(self, x, t):
        return mt.Normal(x, np.sqrt(self.level_variance))

    def observation(self, x, t):
        return mt.Normal(x, np.sqrt(self.noise_variance))


def main(picture):
    model, y, particles = LocalLevel(), {"flow": FLOW}, 100_000
    exact = mt.kalman_filter(model, y, times=YEARS)
    start = time.perf_counter()
    fit = mt.particle_filter(model, y, times=YEARS, particles=particles, seed=1)
    seconds = time.perf_counter() - start

    print(f"log-likelihood, particle filter  {fit.log_likelihood:.6f}")
    print(f"log-likelihood, exact (Kalman)   {exact.log_likelihood:.6f}")
    print(f"time taken                       {seconds:.3f} s for {particles:,} particles")
    print(f"instruction set                  {fit.instruction_set}")
    fit.plot(overlay=True).savefig(picture, dpi=120)
    print(f"plot                             {picture}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "nile.png")
