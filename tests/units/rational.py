"""The judge: a textbook simplex on a dense tableau of rational numbers. It shares no code with the solver."""

from gmpy2 import mpq


class RationalLP:
    """The model as `T z = b`, `z >= 0`, with x = shift + sum of signed z. Each cost starts from the last basis."""

    def __init__(self, model):
        self._sign = 1 if model.sense == "min" else -1
        self._offset = mpq(model.offset)
        self._shift, self._parts, limits = [], [], []
        for j, (lower, upper) in enumerate(zip(model.lower.tolist(), model.upper.tolist(), strict=True)):
            has_lower, has_upper = lower > -1e300, upper < 1e300
            self._shift.append(mpq(lower if has_lower else upper if has_upper else 0))
            self._parts += [(j, sign) for sign in ([1] if has_lower else [-1] if has_upper else [1, -1])]
            if has_lower and has_upper:
                limits.append(([mpq(k == j) for k in range(model.num_columns)], mpq(upper)))
        for row, lower, upper in zip(model.matrix.toarray().tolist(), model.row_lower, model.row_upper, strict=True):
            for sign, bound in (1, upper), (-1, -lower):
                if bound < 1e300:
                    limits.append(([sign * mpq(entry) for entry in row], mpq(float(bound))))
        # A row is [b, entries]: its basic variable equals b minus the entries times the nonbasic variables.
        self._rows = [
            [bound - sum(a * s for a, s in zip(row, self._shift, strict=True)), *(row[j] * s for j, s in self._parts)]
            for row, bound in limits
        ]
        self._nonbasic = [None, *range(len(self._parts))]
        self._basic = list(range(len(self._parts), len(self._parts) + len(limits)))
        self.is_feasible = self._find_feasible()

    def solve(self, cost):
        """The optimum and sum |c_j x_j| there, or (None, None) if the cost is unbounded."""
        cost = [mpq(entry) for entry in cost.tolist()]
        price = {k: self._sign * sign * cost[j] for k, (j, sign) in enumerate(self._parts)}
        gains = [mpq(0), *(-price.get(k, 0) for k in self._nonbasic[1:])]
        for k, row in zip(self._basic, self._rows, strict=True):
            if price.get(k):
                gains = [gain + price[k] * entry for gain, entry in zip(gains, row, strict=True)]
        while rising := [q for q in range(1, len(gains)) if gains[q] > 0]:  # Bland's rule
            q = min(rising, key=self._nonbasic.__getitem__)
            blocking = [(row[0] / row[q], self._basic[p], p) for p, row in enumerate(self._rows) if row[q] > 0]
            if not blocking:
                return None, None
            self._pivot(min(blocking)[2], q, [*self._rows, gains])
        x = list(self._shift)
        for k, row in zip(self._basic, self._rows, strict=True):
            if k < len(self._parts):
                x[self._parts[k][0]] += self._parts[k][1] * row[0]
        self.x = x
        terms = [c * value for c, value in zip(cost, x, strict=True)]
        return float(sum(terms) + self._offset), float(sum(map(abs, terms)))

    def _find_feasible(self):
        """The dual simplex with no cost, again by Bland's rule."""
        while negative := [p for p, row in enumerate(self._rows) if row[0] < 0]:
            p = min(negative, key=self._basic.__getitem__)
            helping = [q for q in range(1, len(self._nonbasic)) if self._rows[p][q] < 0]
            if not helping:
                return False
            self._pivot(p, min(helping, key=self._nonbasic.__getitem__), self._rows)
        return True

    def _pivot(self, p, q, rows):
        own = self._rows[p]
        pivot, own[q] = own[q], 1
        own[:] = [entry / pivot for entry in own]
        for row in rows:
            if row is not own and (factor := row[q]):
                row[q] = 0
                row[:] = [entry - factor * other if other else entry for entry, other in zip(row, own, strict=True)]
        self._basic[p], self._nonbasic[q] = self._nonbasic[q], self._basic[p]
