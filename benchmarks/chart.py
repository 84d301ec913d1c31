"""Draw the README's chart from the tables in docs/performance.md: `python -m benchmarks.chart`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

DOCS = Path(__file__).parents[1] / "docs"
# The label, the table's title, the start of the row, and the columns of the speed over AlgoPy and over JAX.
BARS = [
    ("scalar x * y, D = 4", "Scalars", "`x * y`", 2, None),
    ("sin, D = 8, 100,000 elements", "100,000 elements", "`sin`", 2, 3),
    ("exp, the same", "100,000 elements", "`exp`", 2, 3),
    ("a fused chain, the same, compiled", "Compiled", "exp(sin", 3, 2),
    ("qr, 100 × 5", "Matrices", "`qr`", 4, 5),
    ("eigh, 20 × 20", "Matrices", "`eigh`", 4, 5),
    ("Rosenbrock gradient, uncompiled", "Gradients", "Rosenbrock", 2, None),
    ("Rosenbrock gradient, compiled", "Compiled", "gradient of Rosenbrock", None, 2),
    ("design gradient, compiled", "Compiled", "design", None, 2),
    ("200-step loop, compiled", "Compiled", "gradient of a 200", None, 2),
]


def speed(title: str, start: str, column: int | None) -> float:
    table = (DOCS / "performance.md").read_text().partition(f"### {title}")[2]
    cells = next(line for line in table.splitlines() if line.startswith(f"| {start}")).split("|")[1:]
    # That table gives each library's time over NumPy's.
    ours = float(cells[3].strip(" ×")) if title == "Matrices" else 1
    return np.nan if column is None else float(cells[column].strip(" ×")) / ours


plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "symutp"})
figure, axes = plt.subplots(figsize=(7.5, 4.2), layout="constrained")
for shift, peer, which in ((-0.2, "AlgoPy", 3), (0.2, "jitted JAX", 4)):
    speeds = np.array([speed(bar[1], bar[2], bar[which]) for bar in BARS])
    bars = axes.barh(np.arange(len(BARS)) + shift, speeds - 1, 0.4, left=1, label=f"over {peer}")
    axes.bar_label(
        bars, [f"{x:.0f}×" if x >= 10 else f"{x:.1f}×" for x in np.nan_to_num(speeds)], padding=2, fontsize=8
    )
axes.set_yticks(range(len(BARS)), [bar[0] for bar in BARS])
axes.set(xscale="log", xlim=(0.8, 500), xlabel="speed of symutp", ylim=(len(BARS) - 0.5, -0.6))
axes.spines[["top", "right"]].set_visible(False)
axes.legend(loc="lower right", frameon=False)
figure.savefig(DOCS / "ratios.svg", metadata={"Date": None, "Creator": None})
