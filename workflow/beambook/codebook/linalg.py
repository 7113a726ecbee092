"""Small dense linear algebra. LAPACK is called directly: at these sizes the wrappers cost more."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack


def energy(rows: np.ndarray) -> np.ndarray:
    """Squared norms along the last axis."""
    return np.vecdot(rows, rows).real


def power_of(received: np.ndarray) -> np.ndarray:
    return received.real**2 + received.imag**2


def powers(entries: np.ndarray, beams: np.ndarray) -> np.ndarray:
    """(entries, beams): what each entry's rows receive in all, of each x in (antennas, beams)."""
    count, width, antennas = entries.shape
    received = entries.reshape(-1, antennas) @ beams
    return np.add.reduce(power_of(received).reshape(count, width, -1), 1)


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


def gram(rows: np.ndarray) -> np.ndarray:
    """rows @ rows^H, for half the work of a general product."""
    half = blas.zherk(1.0, rows.T, trans=2)
    whole = np.add(half.T, half.conj(), order="C")
    whole.ravel()[:: len(whole) + 1] = half.diagonal()
    return whole


def _smaller_gram(rows: np.ndarray) -> np.ndarray:
    if rows.shape[0] <= rows.shape[1]:
        return gram(rows)
    return blas.zherk(1.0, rows.T, lower=1).conj()


def top_eigenvalue(hermitian: np.ndarray) -> float:
    """The largest eigenvalue, from the lower triangle."""
    return lapack.zheev(hermitian, 0, 1)[0].item(-1)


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


def squared_spectral_norm(rows: np.ndarray) -> float:
    return top_eigenvalue(_smaller_gram(rows))


def dominant_directions(rows: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` orthogonal x that make |rows @ x| largest. Their lengths are arbitrary."""
    vectors = top_eigenvectors(_smaller_gram(rows), count)
    return mixed_rows(rows, vectors) if rows.shape[0] <= rows.shape[1] else vectors


def mixed_rows(rows: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """rows^H @ coefficients, without a conjugated copy of the rows."""
    return (coefficients.conj().T @ rows).conj().T


def pivoted_cholesky(rows: np.ndarray, residual: float) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates of rows in a basis built from the most unlike of them, and that order.

    The basis grows until no row has more than the energy `residual` outside it.
    """
    products = gram(rows)
    diagonal = products.ravel()[:: len(rows) + 1].real
    diagonal[:] = diagonal + 1024 - 1024  # so coarse that rounding cannot choose the first pivot
    factor, order, rank, _ = lapack.zpstrf(products, tol=residual, lower=1, overwrite_a=1)
    return factor[:, :rank] * np.tri(len(rows), rank), order - 1


@dataclass(frozen=True)
class Span:
    """Rows in an orthonormal basis of their span, where an optimal codebook lies.

    `rows @ x` equals the original rows times `lift(x)`, and `lift` keeps norms.
    """

    rows: np.ndarray
    generators: np.ndarray | None = None  # the basis is generators^H triangle^-H
    triangle: np.ndarray | None = None

    @classmethod
    def of(cls, rows: np.ndarray, residual: float = 1e-7) -> "Span":
        count, antennas = rows.shape
        if count > antennas:
            return cls(rows)
        factor, order = pivoted_cholesky(rows, residual)
        rank = factor.shape[1]
        coordinates = np.empty_like(factor, order="C")
        coordinates[order] = factor
        return cls(coordinates, rows[order[:rank]], factor[:rank])

    def lift(self, beams: np.ndarray) -> np.ndarray:
        if self.generators is None:
            return beams
        return mixed_rows(self.generators, lapack.ztrtrs(self.triangle, beams, lower=1, trans=2)[0])

    def project(self, beams: np.ndarray) -> np.ndarray:
        if self.generators is None:
            return beams
        return lapack.ztrtrs(self.triangle, self.generators @ beams, lower=1)[0]
