"""The loops that test passes on the probes: equations (5) to (8) of docs/planner.md.

Complex values are floats, with the real and the imaginary part in turn. tests/reference_planner.py
has the same equations in plain NumPy.
"""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport zpotrf, zpotrs

from beambook.planner._blocks cimport Row
from beambook.planner._rows cimport Place, Present, Rows, Single, inner, magnitude

cdef extern from "math.h" nogil:
    float sqrtf(float)

cdef enum:
    HELD_PROBES = 64
    HELD_ROWS = 256


cdef class Likenesses:
    """Remembers how like a probe was to a row, which changes no result.

    Similar paces meet the same rows, and most passes of the last plan are tested again at the next,
    where all probes but the newest are the same.
    """

    cdef bint by_magnitude
    cdef unsigned long long[:, ::1] pairs
    cdef float[:, ::1] values

    def __init__(self, bint by_magnitude):
        self.by_magnitude = by_magnitude
        self.pairs = np.zeros((HELD_PROBES, HELD_ROWS), np.uint64)
        self.values = np.zeros((HELD_PROBES, HELD_ROWS), np.float32)

    cdef inline double of(self, Rows rows, Row probe, Row row) noexcept:
        cdef unsigned long long one = probe + rows.forgotten, other = row + rows.forgotten
        cdef unsigned long long pair = ((one + 1) << 32) ^ other
        cdef Row line = one % HELD_PROBES, slot = other % HELD_ROWS
        if self.pairs[line, slot] != pair:
            self.pairs[line, slot] = pair
            if self.by_magnitude:
                self.values[line, slot] = max(rows.correlation(probe, row), 0)
            else:
                self.values[line, slot] = rows.cosine(probe, row)
        return self.values[line, slot]

    cdef inline double closeness(self, Rows rows, Row probe, Place place) noexcept:
        """c(u[t], a[t]), from the likeness to the rows on either side of the place."""
        cdef double cosine = self.of(rows, probe, place.before)
        if place.share == 0:
            return min(cosine * cosine, 1)
        cosine += place.share * (self.of(rows, probe, place.after) - cosine)
        return min(cosine * cosine / rows.squared_length(place), 1)


def best_paces(
    Rows rows,
    Likenesses likenesses,
    const Row[::1] anchors,
    const double[::1] anchor_times,
    probes,
    const double[::1] leads,
    Present present,
    settings,
):
    """For the pass through each anchor: its best pace, its misfit (5), and the bracket of (6).

    A pace is given up once it cannot be among the `matches` best passes. An anchor without any
    other has an infinite bracket.
    """
    cdef const Row[::1] probe = probes.rows
    cdef const double[::1] times = probes.times, w = probes.weights
    cdef const double[::1] paces = settings.pace_array
    cdef double epsilon = settings.least_misfit, kappa = settings.pace_cost
    rows._require(anchors)
    rows._require(probe)
    if not len(probe) == len(times) == len(w) or len(anchors) != len(anchor_times):
        raise ValueError("the fields of the probes, or of the anchors, differ in length")
    if present.end > rows.count:
        raise ValueError("the present does not belong to these rows")

    result = np.ones(len(anchors)), np.ones(len(anchors)), np.full(len(anchors), np.inf)
    cdef double[::1] best_pace = result[0], best_misfit = result[1], best_cost = result[2]
    cdef double[::1] leaders = np.full(max(settings.matches, 1), np.inf)  # the least costs, rising
    cdef double tau, pace, prior, rival, most_unexplained, unexplained, tested, ahead
    cdef double misfit, cost
    cdef Row j, p, t, near, stretch, known_leads
    cdef Place place
    for j in range(anchors.shape[0]):
        stretch = rows._stretch[anchors[j]]
        for p in range(paces.shape[0]):
            pace = paces[p]
            tau = rows._clock[anchors[j]] - pace * (anchor_times[j] * present.tick)
            prior = 1 + kappa * fabs(pace - 1)
            rival = min(best_cost[j], leaders[leaders.shape[0] - 1])
            most_unexplained = (1 + epsilon) / (1 + prior / rival)

            unexplained = epsilon  # the numerator of (5)
            tested = epsilon  # its denominator
            near = anchors[j]
            for t in range(probe.shape[0]):
                ahead = times[t] * present.tick
                place = rows.locate(
                    tau + pace * ahead, stretch, present.now + ahead, near, &present
                )
                near = place.before
                if place.known:
                    unexplained += w[t] * (1 - likenesses.closeness(rows, probe[t], place))
                    tested += w[t]
                    if unexplained > most_unexplained:
                        break
            misfit = unexplained / tested
            cost = misfit / (1 - misfit + 1e-9) * prior
            if unexplained > most_unexplained or cost >= rival:
                continue

            known_leads = 0
            near = anchors[j]
            for t in range(leads.shape[0]):
                ahead = leads[t] * present.tick
                place = rows.locate(
                    tau + pace * ahead, stretch, present.now + ahead, near, &present
                )
                near = place.before
                known_leads += place.known
            cost /= <double>known_leads / leads.shape[0] + 1e-9  # k
            if cost < best_cost[j]:
                best_pace[j] = pace
                best_misfit[j] = misfit
                best_cost[j] = cost

        cost = best_cost[j]
        for t in range(leaders.shape[0]):
            if cost < leaders[t]:
                leaders[t], cost = cost, leaders[t]
    return result


def fit_offsets(Single[:, :, ::1] probes, Single[:, :, :, ::1] tracks, const double[::1] w):
    """Equation (7): theta (passes, antennas), and the closeness (passes, probes) that it gives.

    `probes` is (probes, rows, antennas). The `tracks` are turned in place, at each probe by the
    theta of the other probes, so that the closeness is a fair test.
    """
    cdef int count = probes.shape[0], width = probes.shape[1], antennas = probes.shape[2]
    if (tracks.shape[1], tracks.shape[2], tracks.shape[3]) != (count, width, antennas):
        raise ValueError("the tracks do not match the probes")
    if w.shape[0] < count:
        raise ValueError("each probe needs a weight")
    result = np.zeros((len(tracks), antennas), np.complex64), np.zeros((len(tracks), count))
    cdef Single[:, ::1] theta = result[0]
    cdef double[:, ::1] closeness = result[1]
    cdef Single[:, :, ::1] ratios = np.empty((count, width, antennas), np.complex64)
    cdef Single[:, ::1] terms = np.empty((count, antennas), np.complex64)
    cdef Single[::1] others = np.empty(antennas, np.complex64)
    cdef Single *reference
    cdef Single turn
    cdef double cosine, energy, most
    cdef Row j, t, r
    for j in range(tracks.shape[0]):
        # The reference for all phases is the strongest row of the newest probe that is known.
        reference = &ratios[0, 0, 0]
        most = 0
        for t in range(count):
            _times_conjugate(&ratios[t, 0, 0], &probes[t, 0, 0], &tracks[j, t, 0, 0], width * antennas)
            for r in range(width if most == 0 else 0):
                energy = inner(&ratios[t, r, 0], &ratios[t, r, 0], antennas).real
                if energy > most:
                    most = energy
                    reference = &ratios[t, r, 0]

        memset(&terms[0, 0], 0, count * antennas * sizeof(Single))
        for t in range(count):
            for r in range(width):
                turn = inner(&ratios[t, r, 0], reference, antennas)
                turn = turn * <float>(w[t] / (magnitude(turn) + 1e-20))
                _add_multiple(&terms[t, 0], turn, &ratios[t, r, 0], antennas)
            _add(&theta[j, 0], &terms[t, 0], antennas)

        for t in range(count):
            _phases_of_difference(&others[0], &theta[j, 0], &terms[t, 0], antennas)
            cosine = 0
            for r in range(width):
                _multiply(&tracks[j, t, r, 0], &others[0], antennas)
                cosine += magnitude(inner(&tracks[j, t, r, 0], &probes[t, r, 0], antennas))
            closeness[j, t] = min(cosine * cosine, 1)

        memset(&others[0], 0, antennas * sizeof(Single))
        _phases_of_difference(&theta[j, 0], &theta[j, 0], &others[0], antennas)
    return result


cdef void _times_conjugate(Single *out, Single *one, Single *other, Row count) noexcept nogil:
    cdef float *z = <float *>out
    cdef const float *a = <float *>one
    cdef const float *b = <float *>other
    cdef float re, im
    cdef Row m
    for m in range(count):
        re = a[2 * m] * b[2 * m] + a[2 * m + 1] * b[2 * m + 1]
        im = a[2 * m + 1] * b[2 * m] - a[2 * m] * b[2 * m + 1]
        z[2 * m] = re
        z[2 * m + 1] = im


cdef void _multiply(Single *values, Single *factors, Row count) noexcept nogil:
    cdef float *a = <float *>values
    cdef const float *b = <float *>factors
    cdef float re, im
    cdef Row m
    for m in range(count):
        re = a[2 * m] * b[2 * m] - a[2 * m + 1] * b[2 * m + 1]
        im = a[2 * m + 1] * b[2 * m] + a[2 * m] * b[2 * m + 1]
        a[2 * m] = re
        a[2 * m + 1] = im


cdef void _add_multiple(Single *total, Single factor, Single *term, Row count) noexcept nogil:
    cdef float *z = <float *>total
    cdef const float *a = <float *>term
    cdef float re, im
    cdef Row m
    for m in range(count):
        re = a[2 * m] * factor.real - a[2 * m + 1] * factor.imag
        im = a[2 * m + 1] * factor.real + a[2 * m] * factor.imag
        z[2 * m] += re
        z[2 * m + 1] += im


cdef void _add(Single *total, Single *term, Row count) noexcept nogil:
    cdef Row m
    for m in range(2 * count):
        (<float *>total)[m] += (<float *>term)[m]


cdef void _phases_of_difference(Single *out, Single *one, Single *other, Row count) noexcept nogil:
    """exp(j arg(one - other)), or zero where the two are equal."""
    cdef float *z = <float *>out
    cdef const float *a = <float *>one
    cdef const float *b = <float *>other
    cdef float re, im, factor, unity = 1, tiny = 1e-20
    cdef Row m
    for m in range(count):
        re = a[2 * m] - b[2 * m]
        im = a[2 * m + 1] - b[2 * m + 1]
        factor = unity / (sqrtf(re * re + im * im) + tiny)
        z[2 * m] = re * factor
        z[2 * m + 1] = im * factor


def posterior_means(const Single[:, :] gram, const Single[:] fit, const double[:, :] variances):
    """Equation (8): the coefficients b (leads, regressors) that solve (gram + 1 / variance) b = fit.

    Only the lower triangle of `gram` is read. Each lead has the regressors whose variance is above
    zero. If they are the first ones of the lead before, a corner of that Cholesky factor serves
    again. Where the factoring fails, b is zero.
    """
    cdef int count = gram.shape[0], size, factored = 0, info = 0, one = 1
    if not count == gram.shape[1] == fit.shape[0] == variances.shape[1]:
        raise ValueError("the regressors differ in number")
    result = np.zeros((variances.shape[0], count), np.complex64)
    cdef Single[:, ::1] b = result
    cdef double complex[:, ::1] system = np.empty((count, count), complex)
    cdef double complex[::1] side = np.empty(count, complex)
    cdef Row[::1] used = np.empty(count, np.int64)
    cdef Row lead, i, j
    cdef bint is_corner
    for lead in range(variances.shape[0]):
        size = 0
        is_corner = info == 0
        for i in range(count):
            if variances[lead, i] > 0:
                is_corner = is_corner and size < factored and used[size] == i
                is_corner = is_corner and variances[lead, i] == variances[lead - 1, i]
                used[size] = i
                side[size] = fit[i]
                size += 1
        if not is_corner:
            for j in range(size):
                for i in range(j, size):
                    system[j, i] = gram[used[i], used[j]]
                system[j, j] = system[j, j] + 1 / variances[lead, used[j]]
            zpotrf("L", &size, &system[0, 0], &count, &info)
        factored = size
        if info == 0:
            zpotrs("L", &size, &one, &system[0, 0], &count, &side[0], &count, &info)
            for j in range(size):
                b[lead, used[j]].real = side[j].real
                b[lead, used[j]].imag = side[j].imag
    return result


def peaks(const float[::1] values, Row most):
    """The places of up to `most` local maxima, highest first, so that each pass is found once."""
    result = np.empty(most + 1, np.int64)
    cdef Row[::1] places = result
    cdef Row at, rank, count = 0, last = values.shape[0] - 1
    for at in range(last + 1):
        if (at > 0 and values[at] < values[at - 1]) or (at < last and values[at] <= values[at + 1]):
            continue
        rank = count
        while rank > 0 and values[at] > values[places[rank - 1]]:
            places[rank] = places[rank - 1]
            rank -= 1
        places[rank] = at
        count = min(count + 1, most)
    return result[:count]
