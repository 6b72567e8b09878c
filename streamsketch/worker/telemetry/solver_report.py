"""Copies the solver's state into the metrics."""

from streamsketch.solver import Solver
from streamsketch.worker.telemetry.metrics import PRIOR_PHASES, Metrics


class SolverReport:
    def __init__(self, solver: Solver, metrics: Metrics) -> None:
        self._solver = solver
        self._metrics = metrics
        # The solver's totals survive a restart, but a Prometheus counter starts from zero in each process.
        self._totals = self._read_totals()
        model = solver.model
        metrics.set("model_info", 1, model.name, model.fingerprint, model.sense)
        metrics.set("model_columns", model.num_columns)
        metrics.set("model_rows", model.num_rows)
        self.update()

    def update(self) -> None:
        solver = self._solver
        set_gauge = self._metrics.set
        certificate, prior = solver.certificate, solver.prior
        set_gauge("certificate_samples", certificate.samples)
        set_gauge("certificate_hard_samples", certificate.hard)
        set_gauge("certificate_failure_bound", certificate.paper_bound, "paper")
        set_gauge("certificate_failure_bound", certificate.anytime_bound, "anytime")
        set_gauge("hard_instance_ratio", certificate.recent_hard_ratio)
        set_gauge("sketch_rank", solver.sketch.rank)
        set_gauge("sketch_generation", solver.generation)
        set_gauge("sketch_covered", solver.coverage is not None)
        set_gauge("working_set_size", solver.working_set_size)
        set_gauge("solver_memory_bytes", solver.memory_bytes)
        set_gauge("cap_reached", solver.sketch_capped, "sketch")
        set_gauge("cap_reached", solver.working_set_capped, "working_set")
        set_gauge("prior_outlier_ratio", prior.outlier_ratio if prior else 0)
        for phase in PRIOR_PHASES:
            set_gauge("prior_phase", phase == (prior.phase if prior else "off"), phase)
        before = self._totals
        self._totals = self._read_totals()
        for name, total in self._totals.items():
            # A total that fell has started again, as the prior's does with a new pilot.
            self._metrics.add(name, total - before[name] if total >= before[name] else total)

    def _read_totals(self) -> dict[str, int]:
        prior = self._solver.prior
        return {
            "searches_cut_short_total": self._solver.searches_cut_short,
            "drift_alarms_total": self._solver.drift_alarms,
            "prior_outliers_total": prior.outliers if prior else 0,
        }
