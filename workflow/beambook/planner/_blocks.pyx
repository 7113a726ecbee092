"""Long rows of a sliding window, kept in blocks that never move."""

import math

import numpy as np

from libc.string cimport memcpy

BLOCK_BYTES = 2**16


cdef class Blocks:
    """Rows of one shape, numbered from zero.

    `slid` copies no row, so forgetting costs nothing. It leaves the old object as it was, and a
    block is freed when the last object that holds it has gone.
    """

    def __init__(self, tuple row_shape, dtype):
        self.row_shape = row_shape
        self.dtype = np.dtype(dtype)
        self.row_bytes = math.prod(row_shape) * self.dtype.itemsize
        self.length_bits = max(1, BLOCK_BYTES // self.row_bytes).bit_length() - 1
        self.blocks = ()
        self.addresses = np.empty(0, np.uintp)

    def slid(self, Row dropped, Row added):
        """Without the oldest `dropped` rows, and with room for `added` new ones."""
        if not 0 <= dropped <= self.count or added < 0:
            raise ValueError("only rows that are there can be dropped")
        cdef Row length = 1 << self.length_bits
        cdef Row freed = (self.skipped + dropped) // length
        cdef Blocks slid = Blocks.__new__(Blocks)
        slid.row_shape = self.row_shape
        slid.dtype = self.dtype
        slid.row_bytes = self.row_bytes
        slid.length_bits = self.length_bits
        slid.count = self.count - dropped + added
        slid.skipped = (self.skipped + dropped) % length
        slid.blocks = self.blocks
        slid.addresses = self.addresses
        slid.starts = self.starts
        cdef Row needed = (slid.skipped + slid.count + length - 1) // length
        cdef Row lacking = needed - (len(self.blocks) - freed)
        if freed or lacking:
            new = [np.empty((length, *self.row_shape), self.dtype) for _ in range(lacking)]
            addresses = np.array([block.ctypes.data for block in new], np.uintp)
            slid.blocks = (*self.blocks[freed:], *new)
            slid.addresses = np.concatenate([self.addresses[freed:], addresses])
            slid.starts = <char **><size_t>slid.addresses.ctypes.data
        return slid

    def take(self, const Row[:] rows):
        """A copy of these rows."""
        values = np.empty((rows.shape[0], *self.row_shape), self.dtype)
        cdef unsigned char[::1] target = values.reshape(-1).view(np.uint8)
        cdef Row at
        for at in range(rows.shape[0]):
            if not 0 <= rows[at] < self.count:
                raise IndexError(f"there is no row {rows[at]}")
            memcpy(&target[at * self.row_bytes], self.at(rows[at]), self.row_bytes)
        return values

    def put(self, Row first, values):
        """Write `values` into the rows from `first` on."""
        values = np.ascontiguousarray(values, self.dtype)
        if values.shape[1:] != self.row_shape or not 0 <= first <= self.count - len(values):
            raise ValueError("the values do not fit into these rows")
        cdef const unsigned char[::1] source = values.reshape(-1).view(np.uint8)
        cdef Row at
        for at in range(len(values)):
            memcpy(self.at(first + at), &source[at * self.row_bytes], self.row_bytes)
