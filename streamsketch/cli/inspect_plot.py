"""The picture of `streamsketch inspect --plot`. Needs matplotlib."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.files.output import OutputError, writing
from streamsketch.learning.certificate.bounds import bounds_over_time
from streamsketch.learning.learner import Learner
from streamsketch.settings import Settings

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_BLUE = "#0072b2"
_ORANGE = "#d55e00"
_GREY = "#9a9a9a"
_DOTS_PER_INCH = 120
_CURVE_POINTS = 300
_LEAST_SAMPLES_SHOWN = 10
"""The axis of samples is logarithmic, and spans at least one decade."""
# The columns of `Learner.history`.
_SAMPLES, _HARD, _RANK = range(3)


def save_plot(learner: Learner, settings: Settings, dimension: int, path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise OutputError(f"cannot draw {path}: the name must end in one of {', '.join(_FORMATS)}")
    if not learner.certificate.samples:
        raise OutputError("there is nothing to draw: the checkpoint has no samples yet")
    with writing(path):
        draw(learner, settings, dimension).savefig(path, dpi=_DOTS_PER_INCH)


def draw(learner: Learner, settings: Settings, dimension: int) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    rank_axes, risk_axes = figure.subplots(1, 2, sharex=True)
    _draw_rank(rank_axes, learner, dimension)
    _draw_risk(risk_axes, learner, settings)
    for axes in rank_axes, risk_axes:
        axes.set(xscale="log", xlim=(1, max(learner.certificate.samples, _LEAST_SAMPLES_SHOWN)), xlabel="samples")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
        axes.xaxis.set_minor_formatter("")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure


def _draw_rank(axes: Axes, learner: Learner, dimension: int) -> None:
    history = learner.history
    rank = learner.sketch.rank
    samples = np.append(history[:, _SAMPLES] if len(history) else [1], learner.certificate.samples)
    ranks = np.append(history[:, _RANK] if len(history) else [rank], rank)
    axes.step(samples, ranks, where="post", color=_BLUE, linewidth=2, label="rank")
    axes.set(ylabel="rank", ylim=(0, 1.1 * max(rank, 1)))
    axes.set_title(f"Rank: {rank:,} of {dimension:,} dimensions", loc="left")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_risk(axes: Axes, learner: Learner, settings: Settings) -> None:
    certificate = learner.certificate
    counts = np.unique(np.geomspace(1, certificate.samples, _CURVE_POINTS).round().astype(np.int64))
    paper, anytime = bounds_over_time(learner.history, counts, settings)
    edges, rates = _hard_rates(learner.history, certificate.samples)
    floor = 0.5 / max(certificate.samples, _LEAST_SAMPLES_SHOWN)  # a logarithmic axis cannot show a rate of 0
    axes.stairs(np.maximum(rates, floor), edges, baseline=floor, fill=True, color=_GREY, alpha=0.45, label="hard rate")
    if np.isclose(paper[-1], certificate.paper_bound):
        axes.plot(counts, paper, color=_ORANGE, linewidth=2, linestyle="--", label="paper bound")
    else:  # under a cap or with directions from peers, the hard counts do not tell its past values
        axes.plot(counts[-1:], [certificate.paper_bound], "o", color=_ORANGE, clip_on=False, label="paper bound, now")
    axes.plot(counts, anytime, color=_BLUE, linewidth=2, label="anytime bound")
    axes.set(yscale="log", ylim=(floor, 1.5), ylabel="share of samples")
    axes.set_title(f"Chance that the next cost is hard: at most {certificate.anytime_bound * 100:.3g}%", loc="left")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value * 100:g}%"))
    axes.yaxis.set_minor_formatter("")
    axes.legend(loc="lower left", framealpha=0.9)


def _hard_rates(history: IntArray, samples: int) -> tuple[FloatArray, FloatArray]:
    """The share of hard samples in stretches that double in length, with the stretches' edges."""
    edges = np.unique(np.append(0, np.geomspace(1, samples, samples.bit_length() + 1).round()))
    hard = np.append(0, history[:, _HARD])[np.searchsorted(history[:, _SAMPLES], edges, side="right")]
    return np.maximum(edges, 1), np.diff(hard) / np.diff(edges)
