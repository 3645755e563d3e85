"""Prints snapshots of 150 ponds each, whose prey and predators follow noisy Lotka-Volterra equations.

Every row is of another pond, as when measuring destroys the sample. Usage: predator_prey.py MONTH...
"""

import math
import random
import sys

STEP = 0.02
NOISE = 0.03


def pond_after(months: float, rng: random.Random) -> tuple[float, float]:
    prey, predators = rng.gauss(5, 0.2), rng.gauss(3.8, 0.15)
    for _ in range(round(months / STEP)):
        prey *= math.exp(STEP * (1 - 0.4 * predators) + NOISE * rng.gauss(0, math.sqrt(STEP)))
        predators *= math.exp(STEP * (0.15 * prey - 0.6) + NOISE * rng.gauss(0, math.sqrt(STEP)))
    return prey, predators


def main() -> None:
    print("month,prey,predators")
    for month in sys.argv[1:]:
        rng = random.Random(month)
        for _ in range(150):
            prey, predators = pond_after(float(month), rng)
            print(f"{month},{prey:.3f},{predators:.3f}")


if __name__ == "__main__":
    main()
