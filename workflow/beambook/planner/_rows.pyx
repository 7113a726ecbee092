"""The history's rows, compared (1), judged (2) and interpolated (3), as in docs/planner.md.

Complex values are floats, with the real and the imaginary part in turn. tests/reference_planner.py
has the same equations in plain NumPy.
"""

import numpy as np

from libc.math cimport INFINITY, pow, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport cdotc, cgemm

from beambook.planner._blocks cimport Blocks, Row

PROFILE_NORM = 32000  # of a stored profile; the product of two then fits into 32 bits
cdef double PROFILE_PRODUCT = PROFILE_NORM**2
cdef double LONGEST_BRIDGE = 2.5  # ticks: one missing row is bridged, but not two
cdef double SAME_MOMENT = 1e-3  # ticks; time stamps are rounded


cdef Single inner(const void *a, const void *b, int count) noexcept nogil:
    """a^H b."""
    cdef int one = 1
    return cdotc(&count, <Single *>a, &one, <Single *>b, &one)


cdef double magnitude(Single z) noexcept nogil:
    return sqrt(<double>z.real * z.real + <double>z.imag * z.imag)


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

    # Equation (3)

    cdef Row last_before(self, double moment, Row near, Row end) noexcept:
        """The last row before `end` that is not later than `moment`, or -1.

        It is found by bisection, between bounds that are sought outwards from the row `near`.
        """
        cdef const double *clock = &self._clock[0]
        cdef Row low = min(max(near, 0), end - 1), high = low + 1, reach = 1, middle
        while low >= 0 and clock[low] > moment:
            high = low
            low = max(low - reach, -1)
            reach *= 2
        while high < end and clock[high] <= moment:
            low = high
            high = min(high + reach, end)
            reach *= 2
        while high - low > 1:
            middle = (low + high) // 2
            if clock[middle] <= moment:
                low = middle
            else:
                high = middle
        return low

    cdef Place locate(
        self, double moment, Row stretch, double latest, Row near, Present *present
    ) noexcept:
        """A place is known from trusted rows of this `stretch` that came before `latest`."""
        cdef const double *clock = &self._clock[0]
        cdef double same = SAME_MOMENT * present.tick, bridge = LONGEST_BRIDGE * present.tick
        cdef Row before = self.last_before(moment + same, near, present.end)
        cdef Row after = before + 1
        while before >= 0 and not self._trusted[before] and moment - clock[before] < bridge:
            before -= 1
        while after < present.end and not self._trusted[after] and clock[after] - moment < bridge:
            after += 1
        cdef double since = INFINITY, until = INFINITY
        if before >= 0 and self._stretch[before] == stretch:
            since = moment - clock[before]
        if after < present.end and self._stretch[after] == stretch:
            until = clock[after] - moment

        cdef Place place
        if since > same and since + until < bridge:
            place = Place(before, after, since / (since + until), True)
        elif since <= until:
            before = max(before, 0)
            place = Place(before, before, 0, since <= present.tick / 2)
        else:
            place = Place(after, after, 0, until <= present.tick / 2)
        place.known = place.known and clock[place.after] < latest - same
        return place

    cdef double squared_length(self, Place place) noexcept:
        """Of the interpolated channel, before it is scaled to norm one."""
        return 1 - 2 * place.share * (1 - place.share) * (1 - self._step[place.after])

    cdef void _interpolate(self, Place place, float *channel) noexcept:
        cdef double scale = 1 / sqrt(self.squared_length(place))
        cdef const float *u = <float *>self.unit.at(place.before)
        cdef const float *v = <float *>self.unit.at(place.after)
        cdef Single a, b
        cdef Row r, m, re, im
        for r in range(self.width):
            a = (<Single *>self.turn.at(place.before))[r] * <float>(scale * (1 - place.share))
            b = (<Single *>self.turn.at(place.after))[r] * <float>(scale * place.share)
            for m in range(r * self.antennas, (r + 1) * self.antennas):
                re = 2 * m
                im = 2 * m + 1
                channel[re] = a.real * u[re] - a.imag * u[im] + b.real * v[re] - b.imag * v[im]
                channel[im] = a.real * u[im] + a.imag * u[re] + b.real * v[im] + b.imag * v[re]

    def places(self, passes, const double[::1] times, Present present, bint causal=True):
        """(passes, times): the row that is nearest to each, or -1 where a pass is not known."""
        cdef const double[::1] tau = passes.moment, pace = passes.pace
        cdef const Row[::1] anchor = passes.anchor
        self._require(anchor)
        if not tau.shape[0] == pace.shape[0] == anchor.shape[0] or present.end > self.count:
            raise ValueError("the passes do not belong to these rows")
        result = np.empty((tau.shape[0], times.shape[0]), np.int64)
        cdef Row[:, ::1] rows = result
        cdef Row j, t, near
        cdef double ahead, latest
        cdef Place place
        for j in range(tau.shape[0]):
            near = anchor[j]
            for t in range(times.shape[0]):
                ahead = times[t] * present.tick
                latest = present.now + ahead if causal else INFINITY
                place = self.locate(
                    tau[j] + pace[j] * ahead, self._stretch[anchor[j]], latest, near, &present
                )
                near = place.before
                rows[j, t] = place.after if place.share > 0.5 else place.before
                if not place.known:
                    rows[j, t] = -1
        return result

    def trace(self, passes, const double[::1] times, Present present, channels):
        """Write a[t] into `channels` (passes, times, rows, antennas); zero where it is unknown."""
        cdef const double[::1] tau = passes.moment, pace = passes.pace
        cdef const Row[::1] anchor = passes.anchor
        self._require(anchor)
        if not tau.shape[0] == pace.shape[0] == anchor.shape[0] or present.end > self.count:
            raise ValueError("the passes do not belong to these rows")
        if channels.shape != (tau.shape[0], times.shape[0], self.width, self.antennas):
            raise ValueError("the channels have another shape than the passes and the times")
        cdef Single[:, :, :, ::1] a = channels
        cdef Row j, t, near
        cdef double ahead
        cdef Place place
        for j in range(tau.shape[0]):
            near = anchor[j]
            for t in range(times.shape[0]):
                ahead = times[t] * present.tick
                place = self.locate(
                    tau[j] + pace[j] * ahead,
                    self._stretch[anchor[j]],
                    present.now + ahead,
                    near,
                    &present,
                )
                near = place.before
                if place.known:
                    self._interpolate(place, <float *>&a[j, t, 0, 0])
                else:
                    memset(&a[j, t, 0, 0], 0, self.width * self.antennas * sizeof(Single))
