"""The one table: every case at the paper's radius and, where that is too small, at a radius that moves the optimum."""

from __future__ import annotations

from benchmarks.paper.plan import SIZE, TRAINING
from benchmarks.paper.results import Curve, Results

METHODS = ("exact", "PCA", "network", "random")
FAILURES = ("measured", "anytime bound", "paper bound")


def markdown_table(results: Results, seeds: int, samples: int) -> str:
    curves = results.curves()
    header = ["instance", "prior", "scale", "rank", *METHODS, "failure rate", *FAILURES[1:]]
    rows = [header, ["---"] * len(header)]
    for name, setting, scale in dict.fromkeys(curve[:3] for curve in curves):
        cells = [("table", "rank", TRAINING, ".1f")]
        cells += [("size", method, SIZE, ".2g") for method in METHODS]
        cells += [("failure", series, samples, ".3g") for series in FAILURES]
        row = [name, setting, f"{scale:,}"]
        for experiment, series, x, style in cells:
            estimate = curves.get(Curve(name, setting, scale, experiment, series), {}).get(x)
            row.append(_cell(*estimate, style) if estimate else "")
        rows.append(row)
    caption = (
        "# The paper's cases\n\n"
        f"Mean ± standard error over {seeds} seeds. The scale multiplies the paper's radius. The rank and the four "
        f"methods' 1 - objective ratio are\nafter {TRAINING} training costs, with the baselines at K = {SIZE}. "
        f"The failure rate and the bounds are after {samples:,} costs. 0 is below 1e-9.\n\n"
    )
    return caption + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cell(mean: float, error: float, style: str) -> str:
    if mean < 1e-9:
        return "0"
    return f"{mean:{style}} ± {error:.1g}" if error > 1e-9 * mean else f"{mean:{style}}"
