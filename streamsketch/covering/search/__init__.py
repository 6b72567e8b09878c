"""The searches that prove that a slice holds every optimum of a box. box_search.py runs them."""
