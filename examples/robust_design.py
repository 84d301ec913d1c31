"""Choose the control q in x' = p₂ + q x, x(0) = p₁, when q itself will scatter.

The problem, and the block matrix at the end, are from Walter's talk at EuroAD 2008. The constants are ours.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.optimize

import symutp as su
from symutp import design

TIMES, VARIANCE = np.linspace(0.5, 5, 10), 0.2**2


def states(p, q):
    return p[0] * np.exp(q * TIMES) + p[1] * np.expm1(q * TIMES) / q


def phi(q):
    return np.trace(design.covariance(su.jacobian(states)(np.ones(2), q)))


robust = design.control_robust(phi, VARIANCE)

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
controls, nodes = np.linspace(-0.6, 1.0, 120), np.polynomial.hermite_e.hermegauss(11)
optima = {}
for label, objective in {"Φ": phi, "Φ + ½ tr(HΣ)": robust}.items():
    compiled = su.jit(su.value_and_grad(objective))
    result = scipy.optimize.minimize(lambda q, f=compiled: f(q[0]), [1.0], jac=True, tol=1e-10)
    optima[label] = result.x[0]
    (curve,) = axes.plot(controls, [compiled(q)[0] for q in controls], label=label)
    axes.plot(result.x, result.fun, "o", color=curve.get_color())
    print(f"{label:14} is least at q = {result.x[0]:.4f}, where it is {result.fun:.5f}")
axes.set(xlabel="q")
axes.legend()
figure.savefig("robust_design.png")

q = optima["Φ + ½ tr(HΣ)"]
mean = np.average([phi(q + np.sqrt(VARIANCE) * node) for node in nodes[0]], weights=nodes[1])
print(f"The mean of Φ about that q, by quadrature:  {mean:.5f}")
assert abs(robust(q) - mean) < abs(phi(q) - mean) / 10


def listing(a, b, join):
    a = a * b
    a = b + (np.dot(a, b) + a.T) * b
    b = np.linalg.inv(a).T
    return np.trace(join([[a, b], [b, a]]))


A, B = np.array([[2.0, 1], [0, 1]]), np.array([[1.0, 2], [1, 3]])
graph = su.CGraph()
listing(su.Function(A), su.Function(B), su.Function)
slope = su.gradient(graph.trace_off(), [A, B])[0][0, 1]
by_complex_step = listing(A + np.array([[0, 1e-30j], [0, 0]]), B, np.block).imag / 1e-30
print(f"Block matrix: ∂/∂A₀₁ = {slope:.12f}, and by a complex step {by_complex_step:.12f}")
assert np.isclose(slope, by_complex_step, rtol=1e-13)
