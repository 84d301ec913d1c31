"""Recover the series of four eigenvalues, two of which agree through t² when δ = 0.

The test is from Walter and Lehmann's talk at EuroAD 2010, after Andrew and Tan.
"""

import matplotlib.pyplot as plt
import numpy as np

import symutp as su

x = su.UTPM.variable(1.0, degree=4)
c, s = np.cos(x), np.sin(x)
Q = np.block([[c, 1, s, -1], [-s, -1, c, -1], [1, -s, 1, c], [-1, c, 1, s]]) / np.sqrt(3)


def exact_and_found(delta):
    third = delta * (-(x**3) / 2 + 2 * x**2 - 3 * x / 2 + 1) + x**3 + x**2 - 1
    values = np.stack([x**2 - x + 1 / 2, 4 * x**2 - 3 * x, third, 3 * x - 1])
    return values, np.linalg.eigvalsh(Q @ np.diag(values) @ Q.T)


def error(delta):
    exact, found = exact_and_found(delta)
    return abs(found.data - exact.data).max()


for exact, found in zip(*exact_and_found(0), strict=True):
    print("found", found.data[:, 0].round(12) + 0, "  exact", exact.data[:, 0])
deltas = np.logspace(-16, -1, 301)
errors = [error(delta) for delta in deltas]
print(f"The largest error is {error(0):.0e} at δ = 0, and {max(errors):.0e} for any δ.")
assert error(0) < 3e-14 and max(errors) < 5e-11

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
axes.loglog(deltas, errors, ".")
axes.axvline(2 * np.finfo(float).eps ** (2 / 3), color="C7", linestyle=":", label="tie tolerance")
axes.set(xlabel="δ", ylabel="largest error in a coefficient")
axes.legend()
figure.savefig("repeated_eigenvalues.png")
