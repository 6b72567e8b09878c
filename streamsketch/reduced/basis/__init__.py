"""The factored reference basis, the tableau of the working set, and the current basis as a change of those."""
