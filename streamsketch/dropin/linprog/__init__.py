"""`streamsketch.linprog`. Start at function.py."""
