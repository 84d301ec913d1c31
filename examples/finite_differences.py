"""No step size makes a difference quotient exact: truncation limits the large ones, and rounding the small ones.

After Naumann's lecture on the tangent mode.
"""

import matplotlib.pyplot as plt
import numpy as np

import symutp as su


def f(x):
    return np.exp(np.sin(x @ x))


x, v = np.array([0.3, -0.7, 0.5]), np.array([1.0, 0.5, -0.25])
closed_form = f(x) * np.cos(x @ x) * 2 * (x @ v)
tangent = su.jvp(f)(x, v)

steps = np.logspace(-16, 0, 161)
quotients = {
    "forward differences": np.array([(f(x + h * v) - f(x)) / h for h in steps]),
    "central differences": np.array([(f(x + h * v) - f(x - h * v)) / (2 * h) for h in steps]),
}
print(f"closed form          {closed_form:.16f}\nsu.jvp               {tangent:.16f}")
assert np.isclose(tangent, closed_form, rtol=1e-15, atol=0)

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
for label, values in quotients.items():
    errors = abs(values / closed_form - 1)
    print(f"{label}  {values[errors.argmin()]:.16f} at its best step, {steps[errors.argmin()]:.0e}")
    axes.loglog(steps, errors, label=label)
axes.axhline(max(abs(tangent / closed_form - 1), np.finfo(float).eps / 2), color="C2", label="su.jvp")
axes.set(xlabel="step", ylabel="relative error")
axes.legend()
figure.savefig("finite_differences.png")
