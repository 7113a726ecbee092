from beambook.planner._blocks cimport Blocks, Row

ctypedef float complex Single


cdef struct Present:
    double now  # on the history's clock
    double tick
    Row end  # the rows before this one have arrived


cdef struct Place:  # a moment between two trusted rows
    Row before, after
    double share  # of the way from the one to the other
    bint known


cdef class Rows:
    cdef readonly Row count, forgotten
    cdef readonly Blocks unit, compared, profile, turn
    cdef readonly object columns
    cdef int width, compared_width, antennas
    cdef double[::1] _clock
    cdef Row[::1] _stretch
    cdef unsigned char[::1] _trusted
    cdef float[::1] _step, _scale, _last, _second_last
    cdef Single[::1] _products

    cdef double _band_norm(self, Row one, Row other) noexcept
    cdef double cosine(self, Row one, Row other) noexcept
    cdef double correlation(self, Row one, Row other) noexcept
    cdef Row last_before(self, double moment, Row near, Row end) noexcept
    cdef Place locate(
        self, double moment, Row stretch, double latest, Row near, Present *present
    ) noexcept
    cdef double squared_length(self, Place place) noexcept
    cdef void _interpolate(self, Place place, float *channel) noexcept
    cdef void _require(self, const Row[::1] rows) except *


cdef Single inner(const void *a, const void *b, int count) noexcept nogil
cdef double magnitude(Single z) noexcept nogil
