# Vectors of single-precision complex numbers. BLAS does what it can, since it uses the widest
# instructions that a processor has. The other loops take the real and imaginary parts in turn.

from libc.math cimport sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport caxpy, cdotc

cdef extern from "math.h" nogil:
    float sqrtf(float)

ctypedef float complex Single


cdef inline double magnitude(Single z) noexcept nogil:
    return sqrt(<double>z.real * z.real + <double>z.imag * z.imag)


cdef inline Single inner(const void *a, const void *b, int count) noexcept nogil:
    """a^H b."""
    cdef int one = 1
    return cdotc(&count, <Single *>a, &one, <Single *>b, &one)


cdef inline void add_multiple(Single *total, Single factor, Single *term, int count) noexcept nogil:
    cdef int one = 1
    caxpy(&count, &factor, term, &one, total, &one)


cdef inline void set_multiple(Single *total, Single factor, Single *term, int count) noexcept nogil:
    memset(total, 0, count * sizeof(Single))
    add_multiple(total, factor, term, count)


cdef inline void times_conjugate(Single *out, Single *one, Single *other, int count) noexcept nogil:
    cdef float *z = <float *>out
    cdef const float *a = <float *>one
    cdef const float *b = <float *>other
    cdef float re, im
    cdef Py_ssize_t m
    for m in range(count):
        re = a[2 * m] * b[2 * m] + a[2 * m + 1] * b[2 * m + 1]
        im = a[2 * m + 1] * b[2 * m] - a[2 * m] * b[2 * m + 1]
        z[2 * m] = re
        z[2 * m + 1] = im


cdef inline void multiply(Single *values, Single *factors, int count) noexcept nogil:
    cdef float *a = <float *>values
    cdef const float *b = <float *>factors
    cdef float re, im
    cdef Py_ssize_t m
    for m in range(count):
        re = a[2 * m] * b[2 * m] - a[2 * m + 1] * b[2 * m + 1]
        im = a[2 * m + 1] * b[2 * m] + a[2 * m] * b[2 * m + 1]
        a[2 * m] = re
        a[2 * m + 1] = im


cdef inline void phases_of_difference(
    Single *out, Single *one, Single *other, int count
) noexcept nogil:
    """exp(j arg(one - other)), or zero where the two are equal."""
    cdef float *z = <float *>out
    cdef const float *a = <float *>one
    cdef const float *b = <float *>other
    cdef float re, im, factor, unity = 1, tiny = 1e-20
    cdef Py_ssize_t m
    for m in range(count):
        re = a[2 * m] - b[2 * m]
        im = a[2 * m + 1] - b[2 * m + 1]
        factor = unity / (sqrtf(re * re + im * im) + tiny)
        z[2 * m] = re * factor
        z[2 * m + 1] = im * factor
