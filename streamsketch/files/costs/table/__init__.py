"""Costs in a table, as spreadsheets write it."""
