"""The proof that an answer is optimal for the original LP.

1. Column bounds hold exactly. Row i holds, or is tight, within `primal * (sum_j |a_ij x_j| + |b_i|)`.
   The user's `tolerance` and, once it is on, the floor add to that.
2. y_i is set to zero unless row i is tight on the side that its sign needs.
3. With d = c - A'y, a d_j that rewards a possible move is within `dual * (|c_j| + sum_i |a_ij y_i|)`,
   or below the floor once that is on.

Each quantity is judged against its own terms, so the test reads the same in any units, and the standard form's powers
of two change nothing in it. It reads the model, the cost, x and y, and nothing of the solver that found them.

`conditions` holds these tests, for eight numbers at once. The eight are the answers of a block in `block`, and
neighbouring variables of one answer in `single`.
"""

from streamsketch.lp.proof.entries import prove
from streamsketch.lp.proof.prover import Proved, Prover

__all__ = ["Proved", "Prover", "prove"]
