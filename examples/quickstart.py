"""The derivatives of exp(sin(xᵀx)) along a direction, to order 8, beside finite differences."""

import math
import os

os.environ.setdefault("SYMUTP_KERNELS", "specialized")  # by default, only work that repays a build gets one

import numpy as np

import symutp as su

ORDER = 8
x0, direction = np.array([0.3, -0.7, 0.5]), np.array([1.0, 0.5, -0.25])


def f(x):
    return np.exp(np.sin(np.sum(x * x)))


def central_difference(order):
    step = np.finfo(float).eps ** (1 / (order + 2)) / 2  # balances truncation against rounding
    values = [f(x0 + (order / 2 - j) * step * direction) for j in range(order + 1)]
    return sum((-1) ** j * math.comb(order, j) * value for j, value in enumerate(values)) / step**order


exact = f(su.UTPM.variable(x0, ORDER, direction)).derivatives()[:, 0]

print("order                  symutp      finite differences   their relative error")
for order, value in enumerate(exact):
    estimate = central_difference(order)
    assert abs(estimate / value - 1) < 0.2
    print(f"{order:5} {value:23.15g} {estimate:23.15g} {abs(estimate / value - 1):22.0e}")

kernel = su.formula(su.sin, degree=ORDER).source.partition("cdef int sin_s")
print("\nThe specialized kernel that ran for sin begins:\n")
print(
    *[line for line in "".join(kernel[1:]).splitlines() if "cdef lanes" not in line and "load(" not in line][:22],
    sep="\n",
)
print(f"        ...\n\n`symutp source sin --degree {ORDER}` prints all of it.")
