"""Which solver answers a cost: the reduced route, or the full route through HiGHS."""
