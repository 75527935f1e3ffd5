"""Kernels that solve a symmetric block tridiagonal system, whose blocks have `q` rows.

A row of a matrix holds its entries from column `first_column` up to the diagonal. So with one or
two blocks it is an ordinary lower triangle.
"""

from intersection_pdip.arrays import Floats
from intersection_pdip.native.vectors import WIDTH, load, store

OWN_VECTORS = True


def first_column(block: int, q: int) -> int:
    """Return the column at which a block's rows start."""
    return max(block - 1, 0) * q


def factorize(matrix: Floats, factor: Floats, q: int, lift: float) -> bool:
    """Write L of L D L', with the inverse of D on its diagonal; say whether D is positive.

    The matrix's diagonal is first raised by the share `lift`.
    """
    definite = True
    for block in range(len(factor) // q):
        first = first_column(block, q)
        for i in range(block * q, (block + 1) * q):
            for j in range(first, i):
                other = first if j >= block * q else first_column(block - 1, q)
                total = matrix[i, j - first]
                for k in range(first, j):
                    total -= factor[i, k - first] * factor[j, k - other]
                factor[i, j - first] = total
            pivot = (1.0 + lift) * matrix[i, i - first]
            for j in range(first, i):
                other = first if j >= block * q else first_column(block - 1, q)
                entry = factor[i, j - first] * factor[j, j - other]
                pivot -= entry * factor[i, j - first]
                factor[i, j - first] = entry
            definite = definite and pivot > 0.0
            factor[i, i - first] = 1.0 / pivot
    return definite


def solve(factor: Floats, right: Floats, q: int) -> None:
    """Turn right-hand sides into solutions. The columns of `right` fill whole vectors."""
    for at in range(0, right.shape[1], WIDTH):
        for block in range(len(factor) // q):
            first = first_column(block, q)
            for i in range(block * q, (block + 1) * q):
                row = load(right[i], at)
                for j in range(first, i):
                    row = row - factor[i, j - first] * load(right[j], at)
                store(right[i], at, row)
        for block in range(len(factor) // q):
            for i in range(block * q, (block + 1) * q):
                store(right[i], at, factor[i, i - first_column(block, q)] * load(right[i], at))
        for block in range(len(factor) // q - 1, -1, -1):
            first = first_column(block, q)
            for i in range((block + 1) * q - 1, block * q - 1, -1):
                row = load(right[i], at)
                for j in range(first, i):
                    store(right[j], at, load(right[j], at) - factor[i, j - first] * row)
