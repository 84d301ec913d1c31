"""The gradient of Φ = tr(JᵀJ) needs mixed second derivatives: first by polarization, then in one line.

The problem is from AlgoPy's tutorial on polarization identities.
"""

import numpy as np

import symutp as su


def f(x):
    return np.array([x[0] * x[1], x[1] * x[2], x[0] - x[1]])


x0, units = np.array([1.0, 2.0, 3.0]), np.eye(3)

# Along v, coefficient 1 is J v and coefficient 2 is vᵀHv / 2. So Hᵢⱼ is half the difference of eᵢ + eⱼ and eᵢ − eⱼ.
plus, minus = (np.array([[su.taylor(f, 2)(x0, u + sign * v) for v in units] for u in units]) for sign in (1, -1))
jacobian = (plus[:, 0, 1] + minus[:, 0, 1]).T / 2
mixed = (plus[:, :, 2] - minus[:, :, 2]).transpose(1, 2, 0) / 2
# Direction j of this polynomial is J(x0 + t eⱼ).
J = su.UTPM([[jacobian] * 3, mixed])
by_hand = np.trace(J.T @ J).data

value, gradient = su.value_and_grad(lambda x: np.sum(su.jacobian(f)(x) ** 2))(x0)

closed_form = 2 * x0 * [1, 2, 1]  # Φ = x₀² + 2 x₁² + x₂² + 2
print("by polarization ", by_hand[0, 0], by_hand[1])
print("in one line     ", value, gradient)
print("closed form     ", x0**2 @ [1, 2, 1] + 2, closed_form)
assert by_hand[0, 0] == value == 20 and np.array_equal([by_hand[1], gradient], [closed_form] * 2)
