"""Carries orthonormal directions from one choice of units to another."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray


def rescaled(rows: FloatArray, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Orthonormal rows Q and a lower triangular L with `L @ Q = rows * factors`."""
    if not len(rows) or factors.min() == factors.max():
        return rows.copy(), factors.max(initial=0) * np.eye(len(rows))
    order = np.argsort(-factors, kind="stable")  # with its largest rows first, Householder's QR spares the small ones
    orthonormal, triangle = np.linalg.qr((rows * factors).T[order])
    signs = np.where(np.diagonal(triangle) < 0, -1.0, 1.0)
    return (orthonormal * signs)[np.argsort(order)].T, triangle.T * signs
