"""The covariance of 4 parameters under 3 constraints, and the gradient of its largest eigenvalue.

The other three eigenvalues are all zero. The problem is from Walter and Lehmann's talk at EuroAD 2010.
"""

import shutil

import numpy as np
import scipy.linalg

import symutp as su
from symutp import design

random = np.random.default_rng(0)
J1, J2 = random.uniform(size=(50, 4)), random.uniform(size=(3, 4))


def largest_variance(j1, j2, method):
    return design.e_criterion(design.covariance(j1, j2, method))


# One direction z is free, so Φ = 1 / |J₁ z|².
z = scipy.linalg.null_space(J2)[:, 0]
value = 1 / np.sum((J1 @ z) ** 2)
gradient = -2 * value**2 * np.outer(J1 @ z, z)

print("eigenvalues:", np.linalg.eigvalsh(design.covariance(J1, J2)).round(12) + 0)
print(f"closed form  Φ = {value:.15f}")
for method in ("bordered", "qr"):
    phi, slope = su.value_and_grad(largest_variance)(J1, J2, method)
    print(f"{method:12} Φ = {phi:.15f}   largest error in ∂Φ/∂J₁: {abs(slope - gradient).max():.0e}")
    assert np.isclose(phi, value, rtol=1e-12, atol=0) and np.allclose(slope, gradient, rtol=0, atol=1e-12)

graph = su.CGraph()
largest_variance(su.Function(J1), su.Function(J2), "bordered")
graph.trace_off().plot("constrained_covariance.png" if shutil.which("dot") else "constrained_covariance.dot")
