"""`streamsketch bench`: would this help my LP?"""

from __future__ import annotations

import json
import logging
from typing import TYPE_CHECKING, Any

import click

from streamsketch.cli.options import (
    SOME_ROWS_UNANSWERED,
    ModelOptions,
    log_options,
    model_options,
    solver_options,
    table_options,
)
from streamsketch.cli.progress import compilation_progress, reading_progress
from streamsketch.cli.report_text import counted
from streamsketch.errors import CostError

if TYPE_CHECKING:
    from streamsketch.arrays import FloatArray
    from streamsketch.files.costs.cost_file import TableOptions
    from streamsketch.model.model import Model

log = logging.getLogger(__name__)

MOST_COST_BYTES = 2**30
_LEAST_COSTS = 2
"""Each half of the stream needs one."""
_CLEAR_SPEEDUP = 2
"""Below this, the verdict is that the LP gains little."""
_FEW_COSTS = 500
"""With fewer, a poor result may only mean that there was too little to learn from."""


@click.command("bench", short_help="Compare speed with hot-started HiGHS on your own LP.")
@click.argument("model_path", metavar="MODEL")
@click.argument("costs_path", metavar="COSTS", default="-")
@click.option(
    "--limit",
    type=click.IntRange(min=_LEAST_COSTS),
    default=4000,
    show_default=True,
    help="Use at most this many costs.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@model_options
@table_options
@solver_options
@log_options
def command(
    model_path: str,
    costs_path: str,
    limit: int,
    as_json: bool,
    reading: ModelOptions,
    table: TableOptions,
    settings: dict[str, Any],
) -> None:
    """Time streamsketch and hot-started HiGHS on MODEL and the costs in COSTS, and compare their objectives.

    Both solve every cost. The speed-up is given for the whole stream, which includes the time that streamsketch takes
    to learn, and for its second half alone. The costs are held in memory, up to 1 GiB of them. With --parameters,
    HiGHS is given only the entries that change.
    """
    model = reading.read(model_path)
    room = max(MOST_COST_BYTES // model.parameter_defaults.nbytes, _LEAST_COSTS)
    costs, bad_rows = _load(costs_path, model, table, min(limit, room))
    figures = _measure(model, costs, settings)
    click.echo(json.dumps(figures, indent=2) if as_json else _report(figures))
    if bad_rows or figures["failed"]:
        raise click.exceptions.Exit(SOME_ROWS_UNANSWERED)


def _load(path: str, model: Model, table: TableOptions, limit: int) -> tuple[FloatArray, int]:
    import numpy as np

    from streamsketch.files.costs.cost_file import BadRow, read_costs

    costs = np.empty((limit, len(model.parameter_names)))
    count = 0
    bad_rows = 0
    with reading_progress(path) as on_read:
        for row in read_costs(path, model, table, on_read=on_read):
            if isinstance(row, BadRow):
                log.error("%s", row)
                bad_rows += 1
            elif count == limit:
                log.info("using the first %s", counted(limit, "cost"))
                break
            else:
                costs[count] = row.costs
                count += 1
    if count < _LEAST_COSTS:
        problem = f"a benchmark needs at least {_LEAST_COSTS} costs, and {path} has {count}"
        raise CostError(f"{problem}; a few thousand are best")
    return costs[:count], bad_rows


def _measure(model: Model, costs: FloatArray, settings: dict[str, Any]) -> dict[str, Any]:
    import numpy as np

    from streamsketch.cli.comparison.baseline import unbounded_objective
    from streamsketch.cli.comparison.timing import AGREEMENT, checked_gaps, time_highs, time_sketch
    from streamsketch.solver import Solver

    with compilation_progress():
        Solver.compile()
    log.info("timing streamsketch on %s", counted(len(costs), "cost"))
    sketched, ours = time_sketch(model, costs, **settings)
    log.info("timing HiGHS's primal and dual simplex")
    strategy, theirs = time_highs(model, costs)
    gaps, overruled = checked_gaps(model, costs, ours.objectives, theirs.objectives)
    hard_rate, full_rate = sketched.late_shares()
    return {
        "rows": model.num_rows,
        "columns": model.num_columns,
        "parameters": 0 if model.parameters is None else len(model.parameter_names),
        "costs": len(costs),
        "rank": sketched.solver.sketch.rank,
        "hard_rate": hard_rate,
        "full_solve_rate": full_rate,
        "unbounded": int((ours.objectives == unbounded_objective(model)).sum()),
        "infeasible": int((ours.objectives == -unbounded_objective(model)).sum()),
        "failed": int(np.isnan(ours.objectives).sum()),
        "highs_strategy": strategy,
        "speedup": theirs.second_half / ours.second_half,
        "speedup_from_empty": theirs.whole / ours.whole,
        **{
            name: {
                "seconds_per_cost": run.second_half,
                "seconds_per_cost_from_empty": run.whole,
                "memory_bytes": run.memory_bytes,
            }
            for name, run in (("streamsketch", ours), ("highs", theirs))
        },
        "objectives_compared": len(gaps),
        "objectives_differing": int((gaps > AGREEMENT).sum()),
        "hot_start_errors": overruled,
        "largest_objective_difference": float(gaps[np.isfinite(gaps)].max(initial=0)),
    }


def _report(figures: dict[str, Any]) -> str:
    parameters = f", {counted(figures['parameters'], 'parameter')}" if figures["parameters"] else ""
    statuses = ("unbounded", "infeasible", "failed") if parameters else ("unbounded", "failed")
    outcomes = ", ".join(f"{figures[status]:,} {status}" for status in statuses)
    lines = [
        f"Model        {counted(figures['rows'], 'row')}, {counted(figures['columns'], 'column')}{parameters}",
        f"{'Requests' if parameters else 'Costs':<13}{figures['costs']:,} ({outcomes})",
        f"Rank         {figures['rank']:,} of {figures['columns']:,}",
        f"Hard rate    {figures['hard_rate']:.2%} in the second half; {figures['full_solve_rate']:.2%} full solves",
        "",
        f"Time per {'request' if parameters else 'cost':<7}{'second half':>14}{'whole stream':>14}{'memory':>12}",
    ]
    for key, name in ("streamsketch", "streamsketch"), ("highs", f"HiGHS, {figures['highs_strategy']}"):
        run = figures[key]
        times = "".join(f"{1e6 * run[part]:>11,.1f} us" for part in ("seconds_per_cost", "seconds_per_cost_from_empty"))
        lines.append(f"{name:<16}{times}{run['memory_bytes'] / 2**20:>8,.1f} MiB")
    lines += [
        f"{'Speed-up':<16}{figures['speedup']:>13,.1f}x{figures['speedup_from_empty']:>13,.1f}x",
        "",
        f"Objectives   {figures['objectives_compared']:,} compared, {figures['objectives_differing']:,} differ; "
        f"the largest relative difference is {figures['largest_objective_difference']:.1e}",
    ]
    if errors := figures["hot_start_errors"]:
        lines.append(
            f"             Hot-started HiGHS was wrong on {errors:,}, where a cold solve agrees with streamsketch"
        )
    return "\n".join([*lines, _verdict(figures)])


def _verdict(figures: dict[str, Any]) -> str:
    """The whole stream decides, since that is what a run on this file would gain."""
    whole, later = figures["speedup_from_empty"], figures["speedup"]
    if whole >= _CLEAR_SPEEDUP:
        verdict = "This LP gains"
    else:
        verdict = f"This LP gains {'little' if whole > 1 else 'nothing'} on these costs"
    ratios = (
        f"{_times(whole)} the speed of hot-started HiGHS on the whole stream, and {_times(later)} on its second half"
    )
    gains_only_later = whole < _CLEAR_SPEEDUP <= later
    if gains_only_later:
        return f"{verdict}: {ratios}. A longer stream should gain more."
    if whole < _CLEAR_SPEEDUP and figures["costs"] < _FEW_COSTS:
        return f"{verdict}: {ratios}. Try a few thousand costs: so few leave little to learn from."
    return f"{verdict}: {ratios}."


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio >= 10 else f"{ratio:.1f} times"
