"""The pseudo-inverse of an ill-conditioned matrix: the normal equations square the condition number, and QR does not.

The matrix is from Walter and Lehmann's talk at EuroAD 2010.
"""

import matplotlib.pyplot as plt
import numpy as np

import symutp as su

x, y, t = np.ones(5), np.array([1.0, 2, 1, 2, 1]), su.UTPM.variable(0.0, degree=2)
METHODS = {"normal equations": lambda a: np.linalg.inv(a.T @ a) @ a.T, "QR": np.linalg.pinv}


def error(method, alpha):
    """A = (1 + t)² [x y] M, so its pseudo-inverse is M⁻¹ [x y]⁺ / (1 + t)², whose factors are known exactly."""
    a = (1 + t) ** 2 * (np.outer(x, x) + alpha * np.outer(y, y))[:, :2]
    exact = np.array([[2, -1 / alpha], [-1, 1 / alpha]]) @ np.linalg.pinv(np.column_stack([x, y])) / (1 + t) ** 2
    return abs((method(a) - exact).data).max() / abs(exact.data).max()


figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
alphas = 2.0 ** -np.arange(21)
for label, method in METHODS.items():
    print(f"{label:17} relative error against the closed form at α = 1e-5: {error(method, 1e-5):.0e}")
    axes.loglog(alphas, [error(method, alpha) for alpha in alphas], "o-", label=label)
axes.set(xlabel="α", ylabel="relative error")
axes.legend()
figure.savefig("pseudo_inverse.png")
assert error(METHODS["QR"], 1e-5) < 1e-9 < error(METHODS["normal equations"], 1e-5)
