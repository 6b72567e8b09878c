"""Requests, answers and dead letters as bytes."""
