"""The history's rows, compared (1), judged (2) and interpolated (3), as in docs/planner.md.

tests/reference_planner.py has the same equations in plain NumPy.
"""

import numpy as np

from libc.math cimport INFINITY, pow, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport cgemm

from beambook.planner._blocks cimport Blocks, Row
from beambook.planner._places cimport Place, Present, Timeline, locate, squared_length, timeline_of
from beambook.planner._vectors cimport Single, add_multiple, inner, magnitude, set_multiple

PROFILE_NORM = 32000  # of a stored profile; the product of two then fits into 32 bits
cdef double PROFILE_PRODUCT = PROFILE_NORM**2


cdef class Rows:
    """The rows that a History holds at one moment, oldest first. It has the fields' meanings."""

    def __init__(
        self, Row forgotten, columns, Blocks unit, Blocks compared, Blocks profile, Blocks turn
    ):
        self.forgotten = forgotten
        self.count = unit.count
        self.unit = unit
        self.compared = compared
        self.profile = profile
        self.turn = turn
        self.width, self.antennas = unit.row_shape
        self.compared_width = compared.row_shape[0]
        self._products = np.empty(self.compared_width**2, np.complex64)
        self.columns = columns
        self._clock = columns["clock"]
        self._stretch = columns["stretch"]
        self._trusted = columns["trusted"].view(np.uint8)
        self._step = columns["step"]
        self._scale = columns["scale"]
        self._last = columns["last"]
        self._second_last = columns["second_last"]
        if not self._clock.shape[0] == unit.count == compared.count == profile.count == turn.count:
            raise ValueError("the fields differ in their number of rows")

    cdef void _require(self, const Row[::1] rows) except *:
        cdef Row at
        for at in range(rows.shape[0]):
            if not 0 <= rows[at] < self.count:
                raise IndexError(f"there is no row {rows[at]}")

    # Equation (1)

    cdef double _band_norm(self, Row one, Row other) noexcept:
        """The root of tr(R_u R_v), which is the norm of all products between their rows."""
        cdef int rows = self.compared_width, pairs = rows * rows
        cdef Single plus = 1, zero = 0
        cdef Single *products = &self._products[0]
        cgemm(
            "C", "N", &rows, &rows, &self.antennas, &plus,
            <Single *>self.compared.at(one), &self.antennas,
            <Single *>self.compared.at(other), &self.antennas,
            &zero, products, &rows,
        )
        return sqrt(inner(products, products, pairs).real)

    cdef double cosine(self, Row one, Row other) noexcept:
        """The root of the closeness."""
        if self.width == 1:
            return magnitude(inner(self.unit.at(one), self.unit.at(other), self.antennas))
        return self._band_norm(one, other) * self._scale[one] * self._scale[other]

    cdef double correlation(self, Row one, Row other) noexcept:
        """The correlation coefficient of the magnitudes over the antennas."""
        cdef const short *a = <short *>self.profile.at(one)
        cdef const short *b = <short *>self.profile.at(other)
        cdef int m, total = 0
        for m in range(self.antennas):
            total += a[m] * b[m]
        return total / PROFILE_PRODUCT

    def likeness(self, Row probe, const Row[::1] rows, bint by_magnitude=False):
        """The cosine between `probe` and each of `rows`, or else the correlation."""
        self._require(rows)
        if not 0 <= probe < self.count:
            raise IndexError(f"there is no row {probe}")
        result = np.empty(rows.shape[0], np.float32)
        cdef float[::1] likeness = result
        cdef Row at
        for at in range(rows.shape[0]):
            if by_magnitude:
                likeness[at] = self.correlation(probe, rows[at])
            else:
                likeness[at] = self.cosine(probe, rows[at])
        return result

    def compare(self, Row first):
        """For the rows from `first` on, fill in `scale`, `last` and `second_last`."""
        cdef Row row
        for row in range(max(first, 0), self.count):
            if self.width > 1:
                self._scale[row] = 1 / sqrt(self._band_norm(row, row) + 1e-15)
            self._last[row] = self.cosine(row, max(row - 1, 0)) ** 2
            self._second_last[row] = self.cosine(row, max(row - 2, 0)) ** 2

    # Equation (2)

    def judge(self, Row first, double junk, Row recent):
        """For the rows from `first` on, fill in `trusted`."""
        cdef double chance = 1.0 / self.antennas
        cdef double closest, usual, step, step_before, growth, expected
        cdef Row row, earlier, oldest
        for row in range(max(first, 0), self.count):
            if row == 0 or self._stretch[row] != self._stretch[row - 1]:
                self._trusted[row] = True  # it has no row before it to be like
                continue
            closest = max(self._last[row], self._second_last[row])
            if row + 1 < self.count:
                closest = max(closest, self._last[row + 1])
            if row + 2 < self.count:
                closest = max(closest, self._second_last[row + 2])
            if closest >= junk * chance:
                self._trusted[row] = True
                continue
            oldest = max(row - recent, 0)
            usual = 0
            for earlier in range(oldest + 1, row + 1):
                usual += self._last[earlier] / (row - oldest)
            step = self._clock[row] - self._clock[row - 1]
            step_before = self._clock[row - 1] - self._clock[max(row - 2, 0)]
            growth = max(step / max(step_before, 1e-30), 1)  # g
            expected = pow(min(usual, 1), growth * growth)
            self._trusted[row] = closest >= expected / 2 - chance

    def align(self, Row first):
        """For the trusted rows from `first` on, fill in `turn` and `step`."""
        cdef Row row, earlier = max(first, 0) - 1
        cdef int r
        cdef Single product
        cdef Single *turn
        while earlier >= 0 and not self._trusted[earlier]:
            earlier -= 1
        for row in range(max(first, 0), self.count):
            turn = <Single *>self.turn.at(row)
            for r in range(self.width):
                turn[r] = 1
            if not self._trusted[row]:
                continue
            if earlier >= 0:
                self._step[row] = self.cosine(row, earlier)
                for r in range(self.width):
                    product = inner(
                        <Single *>self.unit.at(row) + r * self.antennas,
                        <Single *>self.unit.at(earlier) + r * self.antennas,
                        self.antennas,
                    )
                    product = product * (<Single *>self.turn.at(earlier))[r]
                    if magnitude(product) > 0:
                        turn[r].real = product.real / magnitude(product)
                        turn[r].imag = product.imag / magnitude(product)
            earlier = row

    def latest_trusted(self, Row end, Row most):
        """Up to `most` trusted rows before `end`, newest first."""
        result = np.empty(most, np.int64)
        cdef Row[::1] rows = result
        cdef Row row = min(end, self.count) - 1, count = 0
        while row >= 0 and count < most:
            rows[count] = row
            count += self._trusted[row]
            row -= 1
        return result[:count]

    def before_pauses(self, const Row[::1] rows, Present present):
        """Those of `rows` that are followed by a pause which no pass can bridge."""
        self._require(rows)
        cdef double longest_step = self.timeline(present).bridge
        result = np.empty(rows.shape[0], np.int64)
        cdef Row[::1] ends = result
        cdef Row at, row, count = 0
        for at in range(rows.shape[0]):
            row = rows[at]
            if row + 1 < self.count and self._clock[row + 1] - self._clock[row] > longest_step:
                ends[count] = row
                count += self._stretch[row + 1] == self._stretch[row]
        return result[:count]

    # Equation (3)

    cdef Timeline timeline(self, Present present) except *:
        if not 0 < present.end <= self.count:
            raise ValueError("the present does not belong to these rows")
        return timeline_of(&self._clock[0], &self._stretch[0], &self._trusted[0], present)

    cdef void _interpolate(self, Place place, Single *channel) noexcept:
        cdef double scale = 1 / sqrt(squared_length(&self._step[0], place))
        cdef Single *before = <Single *>self.unit.at(place.before)
        cdef Single *after = <Single *>self.unit.at(place.after)
        cdef Single factor
        cdef Row r, at
        for r in range(self.width):
            at = r * self.antennas
            factor = (<Single *>self.turn.at(place.before))[r] * <float>(scale * (1 - place.share))
            set_multiple(channel + at, factor, before + at, self.antennas)
            if place.share > 0:
                factor = (<Single *>self.turn.at(place.after))[r] * <float>(scale * place.share)
                add_multiple(channel + at, factor, after + at, self.antennas)

    def places(self, passes, const double[::1] times, Present present, bint causal=True):
        """(passes, times): the row that is nearest to each, or -1 where a pass is not known."""
        cdef const double[::1] tau = passes.moment, pace = passes.pace
        cdef const Row[::1] anchor = passes.anchor
        self._require(anchor)
        if not tau.shape[0] == pace.shape[0] == anchor.shape[0]:
            raise ValueError("the fields of the passes differ in length")
        cdef Timeline timeline = self.timeline(present)
        if not causal:
            timeline.now = INFINITY
        result = np.empty((tau.shape[0], times.shape[0]), np.int64)
        cdef Row[:, ::1] rows = result
        cdef Row j, t
        cdef Place place
        for j in range(tau.shape[0]):
            for t in range(times.shape[0]):
                place = locate(&timeline, tau[j], pace[j], anchor[j], times[t])
                rows[j, t] = place.after if place.share > 0.5 else place.before
                if not place.known:
                    rows[j, t] = -1
        return result

    def tracks(self, passes, const double[::1] times, Present present):
        """a[t] as (passes, times, rows, antennas); zero where it is not known."""
        cdef const double[::1] tau = passes.moment, pace = passes.pace
        cdef const Row[::1] anchor = passes.anchor
        self._require(anchor)
        if not tau.shape[0] == pace.shape[0] == anchor.shape[0]:
            raise ValueError("the fields of the passes differ in length")
        result = np.empty((tau.shape[0], times.shape[0], self.width, self.antennas), np.complex64)
        cdef Single[:, :, :, ::1] a = result
        cdef Timeline timeline = self.timeline(present)
        cdef Row j, t
        cdef Place place
        for j in range(tau.shape[0]):
            for t in range(times.shape[0]):
                place = locate(&timeline, tau[j], pace[j], anchor[j], times[t])
                if place.known:
                    self._interpolate(place, &a[j, t, 0, 0])
                else:
                    memset(&a[j, t, 0, 0], 0, self.width * self.antennas * sizeof(Single))
        return result
