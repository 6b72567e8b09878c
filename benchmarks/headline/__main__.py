"""`python -m benchmarks.headline DATA OUT`: writes the workloads as files, for `make bench ARGS=OUT`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import click
import numpy as np

from benchmarks.generated import Workload
from benchmarks.headline import draws, grids, series
from benchmarks.headline.data import MissingData, PublicData
from benchmarks.headline.draws import factor_noise, independent_noise, scenarios
from streamsketch import write_model

WORKLOADS: dict[str, Callable[[PublicData], Workload]] = {
    "packing": lambda _: factor_noise(draws.packing()),
    "grid-path": lambda _: independent_noise(draws.grid_path()),
    "dense": lambda _: factor_noise(draws.dense()),
    "transport": lambda _: factor_noise(draws.transport()),
    "grow7": lambda data: factor_noise(data.netlib("grow7")),
    "scagr25": lambda data: factor_noise(data.netlib("scagr25")),
    "ship12l": lambda data: factor_noise(data.netlib("ship12l")),
    "stocfor2": lambda data: factor_noise(data.netlib("stocfor2")),
    "dispatch": grids.dispatch,
    "deliveries": series.deliveries,
    "battery": series.battery,
    "portfolio": series.portfolio,
    "czprob": lambda data: independent_noise(data.netlib("czprob")),
    "degen2": lambda data: independent_noise(data.netlib("degen2")),
    "80bau3b": lambda data: independent_noise(data.netlib("80bau3b")),
    "25fv47": lambda data: factor_noise(data.netlib("25fv47")),
    "transport-demand": lambda _: scenarios(draws.transport()),
    "scagr25-rhs": lambda data: scenarios(data.netlib("scagr25")),
    "stocfor2-rhs": lambda data: scenarios(data.netlib("stocfor2"), costs_move=False),
    "ship12l-rhs": lambda data: scenarios(data.netlib("ship12l")),
    "dispatch-load": grids.dispatch_load,
    "grid-weather": grids.grid_weather,
    "home-battery": series.home_battery,
}


@click.command()
@click.argument("data", type=click.Path(file_okay=False, path_type=Path))
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.option("--only", multiple=True, type=click.Choice(list(WORKLOADS)), metavar="NAME", help="May be repeated.")
def main(data: Path, out: Path, only: tuple[str, ...]) -> None:
    """Write each workload into OUT as NAME.mps, NAME.npy and maybe NAME.parameters.json.

    A workload whose public data is not in the folder DATA is left out, with a line that names the file.
    """
    out.mkdir(parents=True, exist_ok=True)
    for name in only or WORKLOADS:
        try:
            model, requests = WORKLOADS[name](PublicData(data))
        except MissingData as error:
            click.echo(f"{name}: left out, since {error}", err=True)
            continue
        parameters = None if model.parameters is None else out / f"{name}.parameters.json"
        write_model(model, out / f"{name}.mps", parameters=parameters)
        np.save(out / f"{name}.npy", np.ascontiguousarray(requests))
        click.echo(f"{name}: {model.num_rows} rows, {model.num_columns} columns, {len(requests)} requests")


if __name__ == "__main__":
    main()
