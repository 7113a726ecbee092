from beambook.planner._blocks cimport Blocks, Row
from beambook.planner._places cimport Place, Present, Timeline
from beambook.planner._vectors cimport Single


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
    cdef Timeline timeline(self, Present present) except *
    cdef void _interpolate(self, Place place, Single *channel) noexcept
    cdef void _require(self, const Row[::1] rows) except *
