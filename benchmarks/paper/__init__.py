"""The experiments of Ye and Bennouna, rerun with this solver. docs/paper.md reports on them."""
