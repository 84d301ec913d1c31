"""The gradient of a design objective through QR, an inverse and an eigenvalue, beside its closed form.

The problem is section 9 of Walter and Lehmann, "Algorithmic Differentiation of Linear Algebra Functions with
Application in Optimum Experimental Design". They report a difference of 4.4e-15.
"""

import numpy as np

import symutp as su

B = np.random.default_rng(0).uniform(size=(50, 11))


def objective(y):
    jacobian = su.jacobian(lambda x: B @ x * y)(np.ones(11))
    root = np.linalg.solve(np.linalg.qr(jacobian).R, np.eye(11))
    return np.linalg.eigvalsh(root @ root.T)[-1]


y = 1.5
gradient, closed_form = su.grad(objective)(y), -2 / y**3 / np.linalg.svdvals(B)[-1] ** 2
print(f"su.grad      {gradient:.16f}\nclosed form  {closed_form:.16f}\ndifference   {abs(gradient - closed_form):.1e}")
assert abs(gradient - closed_form) < 1e-14
