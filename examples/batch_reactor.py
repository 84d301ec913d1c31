"""Design two runs of a batch reactor, so that they determine five kinetic parameters well.

The model is that of Walter and Lehmann's talk at EuroAD 2010. The talk gives no constants; these are ours.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.optimize

import symutp as su
from symutp import design

NAMES = ["k₁", "E₁", "k_cat", "E_cat", "λ"]
NOMINAL = np.array([0.2, 45e3, 0.5, 25e3, 0.25])  # kg/(mol h), J/mol, kg/(mol g h), J/mol, 1/h
MASSES = np.array([0.136, 0.098, 0.234, 0.092])  # kg/mol of the two educts, the product and the solvent
GAS_CONSTANT, REFERENCE_TEMPERATURE, NOISE = 8.314, 333.0, 0.1  # J/(mol K), K, per cent of mass
TIMES = np.linspace(0, 4, 13)  # h; the product is measured after each step
# Each run has three initial amounts (mol), the catalyst (g), and the temperature (°C) at four times.
LOW, HIGH = np.array([0.2, 0.2, 4, 0, 20, 20, 20, 20]), np.array([0.5, 0.5, 8, 1, 90, 90, 90, 90])


def trajectory(p, controls):
    k1, e1, k_cat, e_cat, decay = p * NOMINAL
    amounts, solvent, catalyst, profile = controls[:2], controls[2], controls[3], controls[4:]

    def rates(t, n):
        coldness = (1 / (np.interp(t, np.linspace(0, 4, 4), profile) + 273) - 1 / REFERENCE_TEMPERATURE) / GAS_CONSTANT
        k = k1 * np.exp(-e1 * coldness) + k_cat * catalyst * np.exp(-decay * t - e_cat * coldness)
        return k * n[0] * n[1] / mass * np.array([-1, -1, 1])

    n, h, measured = np.append(amounts, 0), TIMES[1], []
    mass = n @ MASSES[:3] + solvent * MASSES[3]
    for t in TIMES[:-1]:
        a = rates(t, n)
        b = rates(t + h / 2, n + h / 2 * a)
        c = rates(t + h / 2, n + h / 2 * b)
        n = n + h / 6 * (a + 2 * b + 2 * c + rates(t + h, n + h * c))
        measured.append(100 * n[2] * MASSES[2] / mass)
    return np.stack(measured)


def measurements(p, q):
    """The parameters p are relative to the nominal ones, and the controls q run from 0 to 1."""
    return np.concatenate([trajectory(p, LOW + run * (HIGH - LOW)) for run in q.reshape(2, -1)]) / NOISE


def covariance(q, p):
    return design.covariance(su.jacobian(measurements)(p, q))


P0 = np.ones(5)
Q0 = np.concatenate([[0.8, 0.8, 0.2], [0.2, 0.5, 0.6, 0.7, 0.9], [0.8, 0.8, 0.2], [0.8, 0.8, 0.7, 0.5, 0.3]])
OBJECTIVES = {
    "A": lambda q, p: design.a_criterion(covariance(q, p)),
    "D": lambda q, p: design.d_criterion(covariance(q, p)),
    "E": lambda q, p: design.e_criterion(covariance(q, p)),
    "M": lambda q, p: design.m_criterion(covariance(q, p)),
}
OBJECTIVES["robust A"] = design.parameter_robust(OBJECTIVES["A"], spread=0.2**2)


def optimize(name):
    logarithm = su.jit(su.value_and_grad(lambda q: np.log(OBJECTIVES[name](q, P0))))
    result = scipy.optimize.minimize(logarithm, Q0, jac=True, bounds=[(0, 1)] * len(Q0), method="L-BFGS-B")
    step = 1e-6 * np.cos(np.arange(len(Q0)))
    start, gradient = logarithm(Q0)
    slope, estimate = gradient @ step / 1e-6, (logarithm(Q0 + step)[0] - logarithm(Q0 - step)[0]) / 2e-6
    print(f"{name:10}{np.exp(start):10.3g}{np.exp(result.fun):10.3g}{result.nfev:8}{slope:14.7f}{estimate:14.7f}")
    assert np.isclose(slope, estimate, rtol=1e-5) and result.fun < start - 1
    return result.x


def plot(designs):
    figure, (runs, *ellipses) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    for colour, (label, q) in zip(["C7", "C0", "C1"], designs.items(), strict=True):
        first, second = np.pad(NOISE * measurements(P0, q).reshape(2, -1), ((0, 0), (1, 0)))
        runs.plot(TIMES, first, f"{colour}o-", TIMES, second, f"{colour}s--", markersize=3)
        c = covariance(q, P0)
        for axes, pair in zip(ellipses, ([0, 1], [2, 4]), strict=True):
            outline = np.sqrt(5.99) * np.linalg.cholesky(c[np.ix_(pair, pair)]) @ [circle.real, circle.imag]
            axes.plot(*100 * outline, colour, label=label)
            axes.set(
                xlabel=f"error in {NAMES[pair[0]]} (%)", ylabel=f"error in {NAMES[pair[1]]} (%)", title="95% confidence"
            )
    runs.set(xlabel="time (h)", ylabel="product (% of mass)", title="The two runs of each design")
    ellipses[-1].legend()
    figure.savefig("batch_reactor.png")


if __name__ == "__main__":
    print("criterion      start   optimum   calls    slope at q₀   by differences")
    optima = {name: optimize(name) for name in OBJECTIVES}
    differences = [(measurements(P0 + h, Q0) - measurements(P0 - h, Q0)) / 2e-6 for h in 1e-6 * np.eye(5)]
    by_hand = np.trace(np.linalg.inv(np.inner(differences, differences))) / 5
    print(f"A at the start, from differences and plain NumPy: {by_hand:.3g}")
    assert np.isclose(by_hand, OBJECTIVES["A"](Q0, P0), rtol=1e-4)
    plot({"start": Q0, "A-optimal": optima["A"], "robust": optima["robust A"]})
