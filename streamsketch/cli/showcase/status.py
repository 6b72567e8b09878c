"""What the demo shows, all of it read from the worker's own HTTP endpoints."""

import http.client
from contextlib import closing

from prometheus_client.parser import text_string_to_metric_families
from rich.table import Table

from streamsketch.cli.showcase.processes import HOST
from streamsketch.worker.telemetry.metrics import PREFIX


def fetch(port: int, path: str) -> tuple[int, str]:
    """The status and the body; status 0 if the worker does not answer."""
    try:
        with closing(http.client.HTTPConnection(HOST, port, timeout=10)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode().strip()
    except (OSError, http.client.HTTPException):
        return 0, "starting"


class Scrape:
    """The worker's metrics at one moment."""

    def __init__(self, port: int) -> None:
        status, body = fetch(port, "/metrics")
        families = text_string_to_metric_families(body if status == http.HTTPStatus.OK else "")
        self.samples = [sample for family in families for sample in family.samples]

    def __call__(self, name: str, **labels: str) -> float:
        """The sum over the series that have these labels."""
        names = name, PREFIX + name
        return sum(each.value for each in self.samples if each.name in names and labels.items() <= each.labels.items())


def figures(scrape: Scrape) -> dict[str, str]:
    return {
        "answered": f"{scrape('answers_total', status='optimal'):,.0f}",
        "rank": f"{scrape('sketch_rank'):.0f} of {scrape('model_columns'):,.0f}",
        "hard": f"{scrape('hard_instances_total'):,.0f}",
        "hard rate": f"{scrape('hard_instance_ratio'):.2%}",
        "anytime bound": f"{scrape('certificate_failure_bound', method='anytime'):.2%}",
        "paper bound": f"{scrape('certificate_failure_bound', method='paper'):.2%}",
    }


def as_table(scrape: Scrape) -> Table:
    table = Table(box=None, pad_edge=False)
    shown = figures(scrape)
    for heading in shown:
        table.add_column(heading, justify="right", min_width=8)
    table.add_row(*shown.values())
    return table


def as_line(scrape: Scrape) -> str:
    return ", ".join(f"{name} {value}" for name, value in figures(scrape).items())


def summary(scrape: Scrape, sent: int, proved: int) -> str:
    shown = figures(scrape)
    microseconds = 1e6 * scrape("solve_seconds_total") / max(scrape("solves_total"), 1)
    return (
        f"Sent {sent:,} requests and read back {proved:,} answers, each proved optimal for the whole LP.\n"
        f"The optimum moves in {shown['rank']} dimensions; {shown['hard']} hard requests showed which.\n"
        f"The solver took {microseconds:,.0f} microseconds a request, the hard ones included.\n"
        f"At 95% confidence, the chance that the next request is hard is at most {shown['anytime bound']} "
        f"(paper bound: {shown['paper bound']})."
    )
