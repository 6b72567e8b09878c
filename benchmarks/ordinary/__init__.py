"""Ordinary LPs from many fields, to find where the solver fails or is slower than HiGHS."""
