ctypedef long long Row


cdef class Blocks:
    cdef readonly Row count
    cdef readonly tuple row_shape
    cdef readonly object dtype
    cdef tuple blocks
    cdef object addresses
    cdef char **starts
    cdef Row skipped, row_bytes
    cdef int length_bits

    cdef inline void *at(self, Row row) noexcept nogil:
        cdef Row place = row + self.skipped
        cdef Row within = place & ((1 << self.length_bits) - 1)
        return self.starts[place >> self.length_bits] + within * self.row_bytes
