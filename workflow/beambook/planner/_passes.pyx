"""The loops that test passes on the probes: equations (5) to (8) of docs/planner.md.

tests/reference_planner.py has the same equations in plain NumPy.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport zpotrf, zpotrs

from beambook.planner._blocks cimport Row
from beambook.planner._places cimport Place, Present, Timeline, locate, squared_length
from beambook.planner._rows cimport Rows
from beambook.planner._vectors cimport (
    Single, add_multiple, inner, magnitude, multiply, phases_of_difference, times_conjugate
)

cdef enum:
    HELD_PROBES = 64
    HELD_ROWS = 256


@cython.final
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
        return min(cosine * cosine / squared_length(&rows._step[0], place), 1)


def best_paces(
    Rows rows,
    Likenesses likenesses,
    anchored,
    probes,
    const double[::1] leads,
    Present present,
    settings,
):
    """For the pass through each anchor: tau, the best pace, the misfit (5) and the bracket of (6).

    A pace is given up once it cannot be among the `matches` best passes. An anchor without any
    other has an infinite bracket.
    """
    cdef const Row[::1] anchors = anchored.rows, probe = probes.rows
    cdef const double[::1] anchor_times = anchored.times
    cdef const double[::1] times = probes.times, w = probes.weights
    cdef const double[::1] paces = settings.pace_array
    cdef double epsilon = settings.least_misfit, kappa = settings.pace_cost
    rows._require(anchors)
    rows._require(probe)
    if not len(probe) == len(times) == len(w) or len(anchors) != len(anchor_times):
        raise ValueError("the fields of the probes, or of the anchors, differ in length")
    cdef Timeline timeline = rows.timeline(present)

    result = np.empty((4, len(anchors)))
    result.fill(np.inf)
    cdef double[::1] best_tau = result[0], best_pace = result[1]
    cdef double[::1] best_misfit = result[2], best_cost = result[3]
    cdef double[::1] leaders = np.full(max(settings.matches, 1), np.inf)  # the least costs, rising
    cdef double tau, pace, prior, rival, most_unexplained, unexplained, tested
    cdef double misfit, cost
    cdef Row j, p, t, known_leads
    cdef Place place
    for j in range(anchors.shape[0]):
        for p in range(paces.shape[0]):
            pace = paces[p]
            tau = rows._clock[anchors[j]] - pace * (anchor_times[j] * present.tick)
            prior = 1 + kappa * fabs(pace - 1)
            rival = min(best_cost[j], leaders[leaders.shape[0] - 1])
            most_unexplained = (1 + epsilon) / (1 + prior / rival)

            unexplained = epsilon  # the numerator of (5)
            tested = epsilon  # its denominator
            for t in range(probe.shape[0]):
                place = locate(&timeline, tau, pace, anchors[j], times[t])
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
            for t in range(leads.shape[0]):
                place = locate(&timeline, tau, pace, anchors[j], leads[t])
                known_leads += place.known
            if known_leads == 0:
                continue
            cost /= <double>known_leads / leads.shape[0]  # k
            if cost < best_cost[j]:
                best_tau[j] = tau
                best_pace[j] = pace
                best_misfit[j] = misfit
                best_cost[j] = cost

        cost = best_cost[j]
        for t in range(leaders.shape[0]):
            if cost < leaders[t]:
                leaders[t], cost = cost, leaders[t]
    return result


def fit_offsets(Single[:, :, ::1] probes, Single[:, :, :, ::1] tracks, const double[::1] w):
    """Equation (7): theta of each pass; and at each probe, its closeness and whether it is known.

    `probes` is (probes, rows, antennas). The `tracks` are turned in place, at each probe by the
    theta of the other probes, so that the closeness is a fair test.
    """
    cdef int count = probes.shape[0], width = probes.shape[1], antennas = probes.shape[2]
    cdef int values = width * antennas
    if (tracks.shape[1], tracks.shape[2], tracks.shape[3]) != (count, width, antennas):
        raise ValueError("the tracks do not match the probes")
    if w.shape[0] < count:
        raise ValueError("each probe needs a weight")
    result = (
        np.zeros((len(tracks), antennas), np.complex64),
        np.zeros((len(tracks), count)),
        np.zeros((len(tracks), count), bool),
    )
    cdef Single[:, ::1] theta = result[0]
    cdef double[:, ::1] closeness = result[1]
    cdef unsigned char[:, ::1] is_known = result[2].view(np.uint8)
    cdef Single[:, :, ::1] ratios = np.empty((count, width, antennas), np.complex64)
    cdef Single[:, ::1] terms = np.empty((count, antennas), np.complex64)
    cdef Single[::1] others = np.empty(antennas, np.complex64)
    cdef Single *reference
    cdef Single turn
    cdef double cosine, energy, most
    cdef Row j, t, r
    for j in range(tracks.shape[0]):
        # All terms are put in phase with the strongest row of the newest probe that is known.
        reference = &ratios[0, 0, 0]
        most = 0
        for t in range(count):
            times_conjugate(&ratios[t, 0, 0], &probes[t, 0, 0], &tracks[j, t, 0, 0], values)
            for r in range(width if most == 0 else 0):
                energy = inner(&ratios[t, r, 0], &ratios[t, r, 0], antennas).real
                if energy > most:
                    most = energy
                    reference = &ratios[t, r, 0]

        memset(&terms[0, 0], 0, count * antennas * sizeof(Single))
        for t in range(count):
            for r in range(width):
                turn = inner(&ratios[t, r, 0], reference, antennas)
                is_known[j, t] |= magnitude(turn) > 0
                turn = turn * <float>(w[t] / (magnitude(turn) + 1e-20))
                add_multiple(&terms[t, 0], turn, &ratios[t, r, 0], antennas)
            add_multiple(&theta[j, 0], 1, &terms[t, 0], antennas)

        for t in range(count):
            phases_of_difference(&others[0], &theta[j, 0], &terms[t, 0], antennas)
            cosine = 0
            for r in range(width):
                multiply(&tracks[j, t, r, 0], &others[0], antennas)
                cosine += magnitude(inner(&tracks[j, t, r, 0], &probes[t, r, 0], antennas))
            closeness[j, t] = min(cosine * cosine, 1)

        memset(&others[0], 0, antennas * sizeof(Single))
        phases_of_difference(&theta[j, 0], &theta[j, 0], &others[0], antennas)
    return result


def weighted_gram(groups, const double[::1] w):
    """The lower triangle of the sums over t of w[t] a_i[t]^H a_j[t].

    The a_j are those of all `groups` in turn, each of which is (some j, probes, rows, antennas).
    """
    cdef const Single[:, :, :, ::1] group
    cdef int length = groups[0].shape[2] * groups[0].shape[3]
    cdef Row i, j, t, count = 0
    cdef size_t[::1] starts = np.empty(sum(map(len, groups)), np.uintp)
    for group in groups:
        if group.shape[1] != w.shape[0] or group.shape[2] * group.shape[3] != length:
            raise ValueError("the regressors differ in shape")
        for j in range(group.shape[0]):
            starts[count] = <size_t>&group[j, 0, 0, 0]
            count += 1
    result = np.zeros((count, count), complex)
    cdef double complex[:, ::1] gram = result
    cdef Single product
    for t in range(w.shape[0]):
        for i in range(count):
            for j in range(i + 1):
                product = inner(
                    <Single *>starts[i] + t * length, <Single *>starts[j] + t * length, length
                )
                gram[i, j].real += w[t] * product.real
                gram[i, j].imag += w[t] * product.imag
    return result


def posterior_means(
    const double complex[:, :] gram, const double complex[:] fit, const double[:, :] variances
):
    """Equation (8): the b (leads, regressors) that solve (gram + 1 / variance) b = fit.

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
