"""The matrix-analytic method, for chains of M/G/1 type.

Exact: `layout` recognises the shape, and `drift` gives stability. In floating point: `generator` holds the
blocks, `passage` finds G, and `stationary`, `means` and `sojourn` the rest. For any matrices: `blocks`.
"""

from symq.solve.matrix.drift import solve, stability
from symq.solve.matrix.oracle import MatrixInstances, is_too_wide, require_stable

__all__ = ["MatrixInstances", "is_too_wide", "require_stable", "solve", "stability"]
