"""The functions that several sections differentiate. `xp` is the library whose functions they call."""

from typing import Any

import numpy as np

ROSENBROCK_POINT = np.random.default_rng(0).uniform(-1, 1, 100)
DESIGN_POINT = np.random.default_rng(0).uniform(size=(50, 11))
LOOP_POINT = np.array([0.3, 0.7])
LOOP_STEPS = 200


def rosenbrock(xp: Any, x: Any) -> Any:
    return xp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def design(xp: Any, jacobian: Any) -> Any:
    """The largest eigenvalue of the covariance, through QR."""
    root = xp.linalg.inv(xp.linalg.qr(jacobian)[1])
    return xp.linalg.eigh(xp.dot(root, root.T))[0][-1]


def pendulum_step(xp: Any, angle: Any, speed: Any) -> tuple[Any, Any]:
    speed = speed - 0.05 * xp.sin(angle)
    return angle + 0.05 * speed, speed


def loop(xp: Any, x: Any, steps: int = LOOP_STEPS) -> Any:
    angle, speed = x[0], x[1]
    for _ in range(steps):
        angle, speed = pendulum_step(xp, angle, speed)
    return angle * speed


def chain(xp: Any, x: Any) -> Any:
    return xp.exp(xp.sin(x)) * x / (1 + x * x)
