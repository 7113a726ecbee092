"""Small dense linear algebra. LAPACK is called directly: at these sizes the wrappers cost more."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from beambook.kernels import kernel


def energy(rows: np.ndarray) -> np.ndarray:
    """Squared norms along the last axis."""
    return np.vecdot(rows, rows).real


def power_of(received: np.ndarray) -> np.ndarray:
    return received.real**2 + received.imag**2


def powers(entries: np.ndarray, beams: np.ndarray) -> np.ndarray:
    """(entries, beams): what each entry's rows receive in all, of each x in (antennas, beams)."""
    count, width, antennas = entries.shape
    each = np.abs(entries.reshape(-1, antennas).dot(beams))
    each *= each
    return each if width == 1 else np.add.reduce(each.reshape(count, width, -1), 1)


def leading(entries: np.ndarray) -> np.ndarray:
    """The strongest row of each entry, at norm one: a cheap stand-in for the entry."""
    strength = energy(entries)
    at = (
        np.arange(len(entries)),
        (strength >= (1 - 1e-5) * strength.max(1, keepdims=True)).argmax(1),
    )
    return entries[at] / np.sqrt(strength[at])[:, None]


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def top_eigenvectors(hermitian: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` dominant eigenvectors, strongest first, from the lower triangle."""
    size = len(hermitian)
    count = min(count, size)
    _, vectors, found, _, info = lapack.zheevr(
        hermitian, range="I", il=size - count + 1, iu=size, lower=1
    )
    if info or found < count:  # bisection can fail to split a cluster of equal eigenvalues
        vectors = np.linalg.eigh(hermitian)[1][:, -count:]
    return vectors[:, count - 1 :: -1]


def dominant_directions(rows: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` orthogonal x that make |rows @ x| largest. Their lengths are arbitrary."""
    short = rows.shape[0] <= rows.shape[1]
    vectors = top_eigenvectors(blas.zherk(1.0, rows.T, trans=2 * short, lower=1).conj(), count)
    return mixed_rows(rows, vectors) if short else vectors


def mixed_rows(rows: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """rows^H @ coefficients, without a conjugated copy of the rows."""
    return (coefficients.conj().T @ rows).conj().T


def pivoted_cholesky(rows: np.ndarray, residual: float) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates of rows in a basis built from the most unlike of them, and that order.

    The basis grows until no row has more than the energy `residual` outside it.
    """
    count, order = len(rows), np.empty(len(rows) + 1, np.int32)
    room = np.empty(count * count, complex)
    kernel("span")(np.ascontiguousarray(rows), count, rows.shape[1], residual, room, order)
    return room[: count * order.item(count)].reshape(count, -1), order[:count]


@dataclass(frozen=True)
class Span:
    """Rows in an orthonormal basis of their span, where an optimal codebook lies.

    `rows @ x` equals the original rows times `lift(x)`, and `lift` keeps norms.
    """

    rows: np.ndarray
    original: np.ndarray | None = None
    chosen: np.ndarray | None = None  # the basis is original[chosen]^H rows[chosen]^-H

    @classmethod
    def of(cls, rows: np.ndarray, residual: float = 1e-7) -> "Span":
        count, antennas = rows.shape
        if count > antennas:
            return cls(rows)
        rows = np.ascontiguousarray(rows)
        coordinates, order = pivoted_cholesky(rows, residual)
        return cls(coordinates, rows, order[: coordinates.shape[1]])

    def lift(self, beams: np.ndarray) -> np.ndarray:
        if self.original is None:
            return beams
        lifted = np.empty((beams.shape[1], self.original.shape[1]), complex)
        basis = self.original, lifted.shape[1], self.rows, self.chosen, len(beams)
        kernel("lift")(*basis, np.ascontiguousarray(beams, complex), len(lifted), lifted)
        return lifted.T

    def project(self, beams: np.ndarray) -> np.ndarray:
        if self.original is None:
            return beams
        return lapack.ztrtrs(self.rows[self.chosen], self.original[self.chosen] @ beams, lower=1)[0]
