"""The figures: one panel an instance, with bands of one standard error."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from benchmarks.paper.instances import Setting
from benchmarks.paper.results import Curve, Estimate, Results

FLOOR = 1e-9
"""Zero is drawn here on the logarithmic axes of objective ratios."""
COLOURS = {
    **dict.fromkeys(["exact", "rank", "measured"], "#0072b2"),
    **dict.fromkeys(["PCA", "anytime bound"], "#e69f00"),
    **dict.fromkeys(["network", "paper bound"], "#cc79a7"),
    "random": "#777777",
    "streamsketch": "#009e73",
    "cold HiGHS": "#000000",
}
LINES = {Setting.KNOWN.value: "-o", Setting.UNKNOWN.value: "--x"}


class Chart(NamedTuple):
    name: str
    experiment: str
    x_label: str
    y_label: str
    floor: float | None = None
    """The lowest value of a logarithmic y axis; None for a linear one."""


CHARTS = (
    Chart("rank", "growth", "costs after the pilot", "rank"),
    Chart("rank-by-rho", "rho rank", "rho", "rank after 100 costs"),
    Chart("ratio-by-rho", "rho", "rho", "1 - objective ratio, baselines at K = rank", FLOOR),
    Chart("ratio-by-k", "size", "K of the baselines", "1 - objective ratio", FLOOR),
    Chart("ratio-by-samples", "samples", "training costs", "1 - objective ratio, baselines at K = 20", FLOOR),
    Chart("failure", "failure", "costs after the pilot", "share of unseen optima outside the slice", 1e-5),
)


def draw_charts(results: Results, folder: Path) -> None:
    curves = results.curves()
    # A case that was run for the table alone has no growth curve.
    cases = {curve[:3] for curve in curves if curve.experiment == "growth"}
    for chart in CHARTS:
        shown = {
            curve: curves[curve] for curve in curves if curve.experiment == chart.experiment and curve[:3] in cases
        }
        _save(_draw_chart(chart, shown), folder / f"{chart.name}.png")


def draw_times(results: Results, folder: Path) -> None:
    times = {curve: estimates[0] for curve, estimates in results.curves().items() if curve.experiment == "time"}
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots()
    for series in dict.fromkeys(curve.series for curve in times):
        shown = {curve.instance: estimate for curve, estimate in times.items() if curve.series == series}
        means, errors = np.transpose(list(shown.values()))
        label = "exact LP in HiGHS" if series == "exact" else series
        axes.errorbar(list(shown), means, errors, fmt="o", markersize=5, color=COLOURS[series], label=label)
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set(yscale="log", ylabel="CPU time / hot-started HiGHS")
    axes.tick_params(axis="x", rotation=30, labelsize=8)
    figure.legend(loc="outside upper center", ncols=6, frameon=False, fontsize=9)
    _save(figure, folder / "time.png")


def _draw_chart(chart: Chart, curves: dict[Curve, dict[float, Estimate]]) -> Figure:
    names = list(dict.fromkeys(curve.instance for curve in curves))
    rows = -(-len(names) // 4)
    figure = Figure(figsize=(9, 1 + 1.6 * rows), layout="constrained")
    panels = figure.subplots(rows, 4, sharex=True, sharey=chart.floor is not None, squeeze=False).ravel()
    for name, axes in zip(names, panels, strict=False):
        own = [curve for curve in curves if curve.instance == name]
        for curve in own:
            _draw_curve(axes, chart, curve, curves[curve])
        scales = {curve.setting: f"x{curve.scale:g}" for curve in own}
        axes.set_title(f"{name} ({', '.join(scales.values())})", fontsize=9)
        axes.tick_params(labelsize=8)
    figure.supxlabel(chart.x_label, fontsize=10)
    figure.supylabel(chart.y_label, fontsize=10)
    handles, labels = panels[0].get_legend_handles_labels()
    series_count = len({curve.series for curve in curves})
    figure.legend(handles, labels, loc="outside upper center", ncols=max(2, series_count), frameon=False, fontsize=8)
    return figure


def _draw_curve(axes: Axes, chart: Chart, curve: Curve, estimates: dict[float, Estimate]) -> None:
    x, floor, colour = list(estimates), chart.floor or 0, COLOURS[curve.series]
    mean, error = np.transpose(list(estimates.values()))
    label = f"{curve.series}, {curve.setting} prior"
    axes.plot(x, mean.clip(min=floor), LINES[curve.setting], color=colour, linewidth=1, markersize=3, label=label)
    axes.fill_between(x, (mean - error).clip(min=floor), (mean + error).clip(min=floor), color=colour, alpha=0.15, lw=0)
    axes.set(xscale="log", yscale="log" if chart.floor else "linear")
    if len(x) <= 5:
        axes.set_xticks(x, [f"{value:g}" for value in x])
    if not chart.floor:
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.minorticks_off()


def _save(figure: Figure, path: Path) -> None:
    """With a palette, which takes a third of the bytes."""
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    image.quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
