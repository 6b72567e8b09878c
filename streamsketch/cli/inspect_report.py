"""A checkpoint as facts for scripts, and the same facts in plain words."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from streamsketch.cli.coverage_report import coverage_facts, coverage_lines
from streamsketch.cli.report_text import counted, laid_out, listing, with_values
from streamsketch.covering import Covering
from streamsketch.files.checkpoint import Checkpoint
from streamsketch.learning.learner import Learner
from streamsketch.model.model import Model

Facts = dict[str, Any]


def gather_facts(checkpoint: Checkpoint, learner: Learner, covering: Covering) -> Facts:
    model = checkpoint.model
    sketch = learner.sketch
    certificate = learner.certificate
    prior = learner.prior
    moving = set(sketch.moving_columns.tolist())
    anchor = [] if sketch.anchor is None else sketch.anchor.tolist()
    return {
        "checkpoint": str(checkpoint.path),
        "saved_at": checkpoint.saved_at.isoformat(timespec="seconds"),
        "model": {"name": model.name, "sense": model.sense, "rows": model.num_rows, "columns": model.num_columns},
        "parameter_names": None if model.parameters is None else list(model.parameter_names),
        "fingerprint": model.fingerprint,
        "rank": sketch.rank,
        "dimension": model.num_columns,
        "capped": learner.capped,
        "samples": certificate.samples,
        "hard": certificate.hard,
        "recent_hard_ratio": certificate.recent_hard_ratio,
        "paper_bound": certificate.paper_bound,
        "anytime_bound": certificate.anytime_bound,
        "generation": learner.generation,
        "drift_alarms": learner.drift_alarms,
        "prior": prior and {"phase": prior.phase, "screened": prior.screened, "outliers": prior.outliers},
        "settings": asdict(checkpoint.settings()),
        "moving_columns": [name for column, name in enumerate(model.column_names) if column in moving],
        "fixed_columns": {model.column_names[j]: value for j, value in enumerate(anchor) if j not in moving},
        "coverage": covering.covered and coverage_facts(covering.covered, model),
        "unfinished_coverage": covering.unfinished and coverage_facts(covering.unfinished, model),
    }


def describe(facts: Facts, covering: Covering, model: Model) -> str:
    ranges = [coverage_lines(coverage, model) for coverage in (covering.covered, covering.unfinished) if coverage]
    paragraphs = _origin(facts), _sketch(facts), *ranges, _counts(facts), _bounds(facts)
    return "\n\n".join(map(laid_out, paragraphs))


def _origin(facts: Facts) -> Iterator[tuple[str, str]]:
    model = facts["model"]
    name = f"{model['name']}: " if model["name"] else ""
    yield "Checkpoint", f"{facts['checkpoint']}, saved {facts['saved_at']}"
    yield (
        "Model",
        f"{name}{model['sense']}imize, {counted(model['rows'], 'row')}, {counted(model['columns'], 'column')}",
    )
    if names := facts["parameter_names"]:
        yield "Parameters", listing(names, "parameter")
    yield "Fingerprint", facts["fingerprint"]


def _sketch(facts: Facts) -> Iterator[tuple[str, str]]:
    rank = facts["rank"]
    dimension = facts["dimension"]
    moving = facts["moving_columns"]
    fixed = facts["fixed_columns"]
    if not moving and not fixed:
        yield "Rank", f"0 of {dimension:,}. Nothing has been learned yet: there is no anchor."
        return
    meaning = f"The optima learned so far lie in a slice with {rank:,} of the model's {dimension:,} dimensions."
    yield "Rank", f"{rank:,} of {dimension:,}. {meaning}"
    if facts["capped"]:
        yield "", f"The sketch has reached its cap, so some hard {_noun(facts)}s were answered without being learned."
    yield "Move", listing(moving)
    yield "Never move", listing(with_values(fixed))


def _counts(facts: Facts) -> Iterator[tuple[str, str]]:
    yield "Samples", f"{facts['samples']:,}"
    recent = f" Of the recent samples, {_percent(facts['recent_hard_ratio'])} were hard." if facts["samples"] else ""
    yield "Hard", f"{facts['hard']:,}. A {_noun(facts)} is hard when it has an optimum outside the slice.{recent}"
    if prior := facts["prior"]:
        outliers = f"{prior['outliers']:,} of {prior['screened']:,} {_noun(facts)}s since the pilot were outliers"
        yield "Prior", f"{prior['phase']}; {outliers}. Neither those nor the pilot's {_noun(facts)}s are samples."
    if facts["drift_alarms"] or facts["generation"]:
        alarms = f"Alarms: {facts['drift_alarms']:,}; each one starts the counts again."
        yield "Drift", f"{alarms} The sketch is in generation {facts['generation']:,}."


def _bounds(facts: Facts) -> Iterator[tuple[str, str]]:
    settings = facts["settings"]
    confidence = 1 - settings["delta"] - (settings["prior_delta"] if facts["prior"] else 0)
    claim = f"With {max(confidence, 0) * 100:.6g}% confidence, the chance that the next {_noun(facts)} is hard"
    yield "Bounds", f"{claim}{' or an outlier' if facts['prior'] else ''} is at most:"
    for label, key, validity in (
        ("  anytime", "anytime_bound", "Holds however often you look."),
        ("  paper", "paper_bound", "Holds for one sample count fixed in advance."),
    ):
        yield label, f"{_percent(facts[key])}. {validity if facts[key] < 1 else 'It promises nothing at present.'}"
    yield "", "Both assume independent draws from one distribution. Every answer is proved optimal regardless."


def _noun(facts: Facts) -> str:
    return "request" if facts["parameter_names"] else "cost"


def _percent(share: float) -> str:
    return f"{share * 100:.3g}%"
