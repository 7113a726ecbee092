"""The loops of `ascent.py`: the smoothed worst gain (6), its gradient, and L-BFGS on it.

Products with the channels are taken in single precision: row by row, or as real matrices, for which
BLAS has quicker paths at these sizes. All else is in double precision.
tests/reference.py has the NumPy twin.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, cos, exp, fabs, log, pow, sin, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport caxpy, cdotu, dgemv, sgemm

from beambook.codebook.engines._blas cimport Complex, add, dot

ctypedef float complex Single

cdef enum:
    LONG_ROW = 64  # a row this long meets a few beams sooner alone than in a matrix product
    MEMORY = 5  # steps from which L-BFGS learns the curvature; more cost as much as they save
    PATIENCE = 5  # steps over which progress is judged, since single ones may be refused
    UNCOPIED = 1000000  # multiplications up to which OpenBLAS does not first copy a matrix ...
    UNCOPIED_OUTPUTS = 1200  # ... if the product is no larger than this

cdef double FIRST_STEP = 0.1  # of the point's length, and less where the minimum is sharp
cdef double SHORTER = 0.4, LONGER = 3  # factors on the length of a refused step, and a good one


cdef class SoftMinimum:
    """The mean over the futures of the soft minimum of the log gains in each."""

    cdef const double[:, ::1] cover
    cdef const double[::1] chance
    cdef double floor
    cdef double[::1] total, scratch

    def __init__(self, cover, chance, floor):
        self.cover, self.chance, self.floor = cover, chance, floor
        if self.cover.shape[0] != self.chance.shape[0] or 0 in cover.shape:
            raise ValueError("each future needs a chance, and entries")
        self.total, self.scratch = np.empty(len(chance)), np.empty(cover.shape[1])

    cdef double value(self, const double *gain, int sharpness, double *slope) noexcept nogil:
        """`slope` gets the derivatives by each log gain."""
        cdef int count = self.cover.shape[1], futures = self.cover.shape[0], one = 1, k, f
        cdef int exponent = sharpness
        cdef double least = INFINITY, value = 0, plus = 1, zero = 0
        cdef double smallest = exp(-600.0 / sharpness)  # subnormal numbers are slow
        cdef double *cover = <double *>&self.cover[0, 0]
        cdef double *total = &self.total[0]
        cdef double *scratch = &self.scratch[0]
        for k in range(count):
            least = min(least, gain[k] + self.floor)
        for k in range(count):
            scratch[k], slope[k] = max(least / (gain[k] + self.floor), smallest), 1
        while exponent:  # slope = scratch^sharpness by squaring, several times quicker than pow
            if exponent % 2:
                for k in range(count):
                    slope[k] *= scratch[k]
            exponent //= 2
            if exponent:
                for k in range(count):
                    scratch[k] *= scratch[k]
        dgemv("T", &count, &futures, &plus, cover, &count, slope, &one, &zero, total, &one)
        for f in range(futures):
            value += self.chance[f] * (log(least) - log(total[f] + 1e-300) / sharpness)
            total[f] = self.chance[f] / (total[f] + 1e-300)
        dgemv("N", &count, &futures, &plus, cover, &count, total, &one, &zero, scratch, &one)
        for k in range(count):
            slope[k] *= scratch[k] * gain[k] / (gain[k] + self.floor)
        return value

    def values(self, const double[:, ::1] gains, int sharpness):
        """Of each row of `gains` (batch, entries)."""
        if gains.shape[1] != self.cover.shape[1]:
            raise ValueError("there must be a gain for each entry")
        found = np.empty(gains.shape[0])
        cdef double[::1] values = found, slope = np.empty(gains.shape[1])
        cdef Py_ssize_t row
        with nogil:
            for row in range(gains.shape[0]):
                values[row] = self.value(&gains[row, 0], sharpness, &slope[0])
        return found


cdef class LimitedBeams:
    """Equation (7): beams within `Limits`, as a function of free parameters (beams, antennas)."""

    cdef const int[::1] group
    cdef const double[::1] radius
    cdef bint exact, shared
    cdef int size
    cdef double[:, ::1] scale, radial, along  # (beams, groups), or one row if the beams share

    def __init__(self, limits, int size, int antennas):
        self.group, self.radius, self.size = limits.group, limits.radius, size
        self.exact, self.shared = limits.exact, limits.shared
        if limits.group.shape != (antennas,) or limits.group.max() >= len(limits.radius):
            raise ValueError("each antenna needs a group, and each group a radius")
        shape = 3, 1 if self.shared else size, len(limits.radius)
        self.scale, self.radial, self.along = np.empty(shape)

    cdef void _inner(self, const Complex *a, const Complex *b, double[:, ::1] sums) noexcept nogil:
        """The sum of Re(conj(a) b) over each group."""
        cdef Py_ssize_t beam, m, at = 0
        sums[:, :] = 0
        for beam in range(self.size):
            for m in range(self.group.shape[0]):
                sums[0 if self.shared else beam, self.group[m]] += (
                    a[at].real * b[at].real + a[at].imag * b[at].imag
                )
                at += 1

    cdef void forward(self, const Complex *point, Complex *beams) noexcept nogil:
        cdef Py_ssize_t beam, g, m, at = 0
        cdef double length, radius, scale
        self._inner(point, point, self.scale)
        for beam in range(self.scale.shape[0]):
            for g in range(self.scale.shape[1]):
                length, radius = sqrt(self.scale[beam, g]) + 1e-100, self.radius[g]
                self.scale[beam, g] = radius * (1 if self.exact else sin(length)) / length
                self.radial[beam, g] = (
                    (0 if self.exact else radius * cos(length)) - self.scale[beam, g]
                ) / (length * length)
        for beam in range(self.size):
            for m in range(self.group.shape[0]):
                scale = self.scale[0 if self.shared else beam, self.group[m]]
                beams[at].real, beams[at].imag = point[at].real * scale, point[at].imag * scale
                at += 1

    cdef void backward(self, const Complex *point, Complex *gradient) noexcept nogil:
        """From the gradient by the beams to that by the parameters."""
        cdef Py_ssize_t beam, row, m, at = 0
        cdef double scale, radial
        self._inner(point, gradient, self.along)
        for beam in range(self.size):
            row = 0 if self.shared else beam
            for m in range(self.group.shape[0]):
                scale = self.scale[row, self.group[m]]
                radial = self.radial[row, self.group[m]] * self.along[row, self.group[m]]
                gradient[at].real = gradient[at].real * scale + point[at].real * radial
                gradient[at].imag = gradient[at].imag * scale + point[at].imag * radial
                at += 1


cdef class Ascent:
    """A `SmoothGain` for points of `size` beams."""

    cdef const float[:, ::1] rows  # (entries x width, 2 dimension)
    cdef const double[::1] need, metric
    cdef const int[::1] owner
    cdef int count, width, dimension, size, devices, sharpness, block
    cdef bint best, interfering, by_rows
    cdef SoftMinimum minimum
    cdef LimitedBeams limited
    cdef float[:, ::1] basis, received  # (2 size, 2 dimension) and (rows, 2 size)
    cdef double[:, ::1] each  # (entries, size): powers, and then the derivatives by them
    cdef double[::1] gain, below, share
    cdef double *weights  # these two are where `evaluate` leaves its by-products
    cdef Complex *beams

    def __init__(self, smooth, int size):
        entries = np.ascontiguousarray(smooth.problem.entries, np.complex64)
        self.count, self.width, self.dimension = entries.shape
        self.rows = entries.reshape(-1, self.dimension).view(np.float32)
        self.need, self.size, self.minimum = smooth.problem.need, size, smooth.soft_minimum
        self.best, self.interfering = smooth.objective == "best", smooth.interference is not None
        if not self.count == self.need.shape[0] == self.minimum.cover.shape[1] or size < 1:
            raise ValueError("the entries, their needs and the futures do not match")
        if self.interfering:
            self.owner, self.devices, self.metric = smooth.interference
            if self.owner.shape[0] != self.count or self.metric.shape[0] != self.dimension:
                raise ValueError("each entry needs an owner, and each coordinate a cost")
        if smooth.limits is not None:
            self.limited = LimitedBeams(smooth.limits, size, self.dimension)
        self.by_rows = size <= 3 and self.dimension >= LONG_ROW
        self.block = self.rows.shape[0]
        if size <= 4:  # more beams repay BLAS for its copying
            uncopied = min(UNCOPIED // self.rows.shape[1], UNCOPIED_OUTPUTS)
            self.block = max(16, uncopied // (2 * size))
        self.basis = np.empty((2 * size, 2 * self.dimension), np.float32)
        self.received = np.empty((self.rows.shape[0], 2 * size), np.float32)
        self.each, self.share = np.empty((self.count, size)), np.empty(size)
        self.gain, self.below = np.empty(self.count), np.empty(self.count)

    cdef void _multiply(self, const Complex *beams) noexcept nogil:
        """`received` = rows @ beams.T."""
        cdef int reals = 2 * self.dimension, pairs = 2 * self.size, rows, step = 1
        cdef Py_ssize_t beam, m, row, first = 0
        cdef float one = 1, zero = 0
        cdef float *re
        cdef float *im
        cdef double x, y
        if self.by_rows:
            for m in range(self.size * reals):
                (&self.basis[0, 0])[m] = (<double *>beams)[m]
            for row in range(self.rows.shape[0]):
                for beam in range(self.size):
                    (<Single *>&self.received[row, 0])[beam] = cdotu(
                        &self.dimension, <Single *>&self.rows[row, 0], &step,
                        <Single *>&self.basis[beam, 0], &step,
                    )
            return
        for beam in range(self.size):
            re, im = &self.basis[2 * beam, 0], &self.basis[2 * beam + 1, 0]
            for m in range(self.dimension):
                x, y = beams[beam * self.dimension + m].real, beams[beam * self.dimension + m].imag
                re[2 * m], re[2 * m + 1], im[2 * m], im[2 * m + 1] = x, -y, y, x
        while first < self.rows.shape[0]:
            rows = min(self.block, self.rows.shape[0] - first)
            sgemm(
                "T", "N", &pairs, &rows, &reals, &one, &self.basis[0, 0], &reals,
                <float *>&self.rows[first, 0], &reals, &zero, &self.received[first, 0], &pairs,
            )
            first += rows

    cdef void _receive(self, const Complex *beams) noexcept nogil:
        """`received`, and from it `each`."""
        cdef Py_ssize_t beam, k, row
        cdef double power, x, y
        self._multiply(beams)
        for k in range(self.count):
            for beam in range(self.size):
                power = 1e-30
                for row in range(k * self.width, (k + 1) * self.width):
                    x, y = self.received[row, 2 * beam], self.received[row, 2 * beam + 1]
                    power += x * x + y * y
                self.each[k, beam] = power

    cdef void _backpropagate(self, Complex *gradient) noexcept nogil:
        """The gradient by the beams, from the derivatives in `weights` and `each`."""
        cdef Py_ssize_t beam, k, row
        cdef float factor
        cdef double slope
        for k in range(self.count):
            for beam in range(self.size):
                slope = 2 * self.weights[k] * self.each[k, beam]
                factor = 0 if fabs(slope) < 1e-20 else slope  # subnormal numbers are slow
                for row in range(k * self.width, (k + 1) * self.width):
                    self.received[row, 2 * beam] *= factor
                    self.received[row, 2 * beam + 1] *= factor
        self._multiply_back(gradient)

    cdef void _multiply_back(self, Complex *gradient) noexcept nogil:
        """`gradient` = received.T @ conj(rows)."""
        cdef int reals = 2 * self.dimension, pairs = 2 * self.size, rows, step = 1
        cdef Py_ssize_t beam, m, row, first = 0
        cdef float one = 1, kept
        cdef float *re
        cdef float *im
        cdef Single factor
        if self.by_rows:  # `basis` gathers the conjugate
            memset(&self.basis[0, 0], 0, self.size * reals * sizeof(float))
            for row in range(self.rows.shape[0]):
                for beam in range(self.size):
                    factor = (<Single *>&self.received[row, 0])[beam].conjugate()
                    caxpy(
                        &self.dimension, &factor, <Single *>&self.rows[row, 0], &step,
                        <Single *>&self.basis[beam, 0], &step,
                    )
            for m in range(self.size * self.dimension):
                gradient[m].real = (&self.basis[0, 0])[2 * m]
                gradient[m].imag = -(&self.basis[0, 0])[2 * m + 1]
            return
        while first < self.rows.shape[0]:
            rows, kept = min(self.block, self.rows.shape[0] - first), first > 0
            sgemm(
                "N", "T", &reals, &pairs, &rows, &one, <float *>&self.rows[first, 0], &reals,
                &self.received[first, 0], &pairs, &kept, &self.basis[0, 0], &reals,
            )
            first += rows
        for beam in range(self.size):
            re, im = &self.basis[2 * beam, 0], &self.basis[2 * beam + 1, 0]
            for m in range(self.dimension):
                gradient[beam * self.dimension + m].real = re[2 * m] + im[2 * m + 1]
                gradient[beam * self.dimension + m].imag = im[2 * m] - re[2 * m + 1]

    cdef bint _serves(self, int beam, int k) noexcept nogil:
        return not self.interfering or beam % self.devices == self.owner[k]

    cdef double _gain(self, int k, double power) noexcept nogil:
        """Of entry k. Its powers in `each` become the derivatives of the log gain by them."""
        cdef double *each = &self.each[k, 0]
        cdef double above = 0, below = self.need[k] * power, peak = 0, total = 0
        cdef double order = 2 * self.sharpness
        cdef int beam
        if self.best:  # a soft maximum over the beams
            for beam in range(self.size):
                peak = max(peak, each[beam])
            for beam in range(self.size):
                self.share[beam] = exp(max(order * log(each[beam] / peak), -60))
                total += self.share[beam]
            for beam in range(self.size):
                each[beam] = self.share[beam] / (total * each[beam])
            above = peak * pow(total, 1 / order) * self.size
        else:
            for beam in range(self.size):
                if self._serves(beam, k):
                    above += each[beam]
                else:
                    below += each[beam]
            for beam in range(self.size):
                each[beam] = 1 / above if self._serves(beam, k) else -1 / below
        self.below[k] = below
        return above / below

    cdef double _evaluate(self, const Complex *point, Complex *gradient) noexcept nogil:
        cdef int reals = 2 * self.size * self.dimension, k
        cdef const Complex *priced = point  # half the gradient of the power
        cdef double power = self.size, price = 0, value
        if self.limited is not None:
            self.limited.forward(point, self.beams)
        else:
            if self.interfering:
                for k in range(reals // 2):
                    self.beams[k] = point[k] * self.metric[k % self.dimension]
                priced = self.beams
            power = dot(point, priced, reals)
        self._receive(point if self.limited is None else self.beams)
        for k in range(self.count):
            self.gain[k] = self._gain(k, power)
        value = self.minimum.value(&self.gain[0], self.sharpness, self.weights)
        self._backpropagate(gradient)
        if self.limited is not None:
            self.limited.backward(point, gradient)
        else:
            for k in range(self.count):
                price += self.weights[k] * self.need[k] / self.below[k]
            add(gradient, -2 * price, priced, reals)
        return value

    cdef _require(self, Complex[:, :, ::1] points, int sharpness):
        if points.shape[1] != self.size or points.shape[2] != self.dimension or sharpness < 1:
            raise ValueError("points are (starts, beams, dimension), and the sharpness is positive")
        self.sharpness = sharpness

    def evaluate(self, Complex[:, :, ::1] points, int sharpness):
        """The fields of an `Evaluation`."""
        self._require(points, sharpness)
        cdef Py_ssize_t start, starts = points.shape[0]
        shape = starts, self.size, self.dimension
        found = (
            np.empty(starts), np.empty(shape, complex),
            np.empty((starts, self.count)), np.empty(shape, complex),
        )
        cdef double[::1] values = found[0]
        cdef double[:, ::1] weights = found[2]
        cdef Complex[:, :, ::1] gradients = found[1], beams = found[3]
        with nogil:
            for start in range(starts):
                self.weights, self.beams = &weights[start, 0], &beams[start, 0, 0]
                values[start] = self._evaluate(&points[start, 0, 0], &gradients[start, 0, 0])
        return found

    def pull(self, Complex[:, :, ::1] points, const double[::1] chance):
        """`SmoothGain.pull`, in place, on one start."""
        self._require(points, 1)
        if points.shape[0] != 1 or chance.shape[0] != self.count:
            raise ValueError("there must be one start, and a chance for each entry")
        cdef Complex *beams = &points[0, 0, 0]
        cdef double[::1] pull = np.empty(self.count)
        cdef int reals = 2 * self.size * self.dimension, k, beam, neediest = 0
        cdef double mean = 0, scale
        self._receive(beams)
        for k in range(self.count):
            self.gain[k] = 0
            for beam in range(self.size):
                self.gain[k] += self.each[k, beam]
                self.each[k, beam] = 1
            mean += self.gain[k] / self.count
        for k in range(self.count):
            pull[k] = chance[k] / (self.gain[k] + mean)
            if pull[k] > pull[neediest]:
                neediest = k
        self.weights = &pull[0]
        self._backpropagate(beams)
        scale = 1 / sqrt(dot(beams, beams, reals) + 1e-300)
        for k in range(reals):
            (<double *>beams)[k] *= scale
        return neediest

    def rise(self, Complex[:, :, ::1] points, int sharpness, int steps, double enough, double flat):
        """`SmoothGain.rise`, in place."""
        self._require(points, sharpness)
        cdef double[:, ::1] space = np.empty((2 * MEMORY + 6, 2 * self.size * self.dimension))
        cdef double[::1] weights = np.empty(self.count)
        cdef Py_ssize_t start
        self.weights, self.beams = &weights[0], <Complex *>&space[2 * MEMORY + 5, 0]
        with nogil:
            for start in range(points.shape[0]):
                self._lbfgs(<double *>&points[start, 0, 0], steps, enough, flat, space)

    cdef int _lbfgs(
        self, double *point, int steps, double enough, double flat, double[:, ::1] space
    ) except -1 nogil:
        """There is no line search: a refused step is shortened, but still teaches the curvature."""
        cdef int n = space.shape[1], learnt = 0, oldest, step, i, j, slot
        cdef double[:, ::1] moves = space[: MEMORY + 1], changes = space[MEMORY + 1 :]
        cdef double *gradient = &space[2 * MEMORY + 2, 0]
        cdef double *trial = &space[2 * MEMORY + 3, 0]
        cdef double *slope = &space[2 * MEMORY + 4, 0]
        cdef double *move
        cdef double *change
        cdef double[MEMORY + 1] inverse, share
        cdef double value = self._evaluate(<Complex *>point, <Complex *>gradient)
        cdef double earlier = value, length = 1, reached, curvature, excess
        cdef double scale = min(FIRST_STEP, 0.5 / self.sharpness) * sqrt(
            dot(point, point, n) / (dot(gradient, gradient, n) + 1e-20)
        )
        for step in range(1, steps + 1):
            move, change = &moves[learnt % (MEMORY + 1), 0], &changes[learnt % (MEMORY + 1), 0]
            memcpy(move, gradient, n * sizeof(double))
            oldest = max(0, learnt - MEMORY)
            for i in range(learnt - 1, oldest - 1, -1):  # the two-loop recursion
                slot = i % (MEMORY + 1)
                share[slot] = inverse[slot] * dot(&moves[slot, 0], move, n)
                add(move, -share[slot], &changes[slot, 0], n)
            for j in range(n):
                move[j] *= scale
            for i in range(oldest, learnt):
                slot = i % (MEMORY + 1)
                excess = share[slot] - inverse[slot] * dot(&changes[slot, 0], move, n)
                add(move, excess, &moves[slot, 0], n)
            for j in range(n):
                move[j] *= length
                trial[j] = point[j] + move[j]
            reached = self._evaluate(<Complex *>trial, <Complex *>slope)
            for j in range(n):
                change[j] = gradient[j] - slope[j]
            curvature = dot(move, change, n)
            if curvature > 1e-18:
                inverse[learnt % (MEMORY + 1)] = 1 / curvature
                scale = curvature / dot(change, change, n)
                learnt += 1
            if reached >= value:
                memcpy(point, trial, n * sizeof(double))
                memcpy(gradient, slope, n * sizeof(double))
                value, length = reached, min(LONGER * length, 1 if curvature > 1e-18 else 100)
                if flat and step > 1 and dot(slope, slope, n) * dot(point, point, n) < flat * flat:
                    break
            else:
                length *= SHORTER
            if step % PATIENCE == 0:
                # Steps that are still being shortened say nothing of the peak.
                if value - earlier < enough and (length > 0.1 or length < 1e-4):
                    break
                earlier = value
                with gil:
                    PyErr_CheckSignals()
        return 0
