#include "common.h"

struct Library lib;

KERNEL void bind_routines(void *(*address)(const char *name)) {
#define BIND(result, name, arguments) lib.name = (result(*) arguments)address(#name);
    ROUTINES(BIND)
}

void *borrow(Scratch *scratch, size_t bytes) {
    void *block = scratch->blocks[scratch->count++] = malloc(bytes + 1);
    scratch->failed |= !block;
    return block;
}

void release(Scratch *scratch) {
    while (scratch->count) free(scratch->blocks[--scratch->count]);
}

int ready(Scratch *scratch) {
    if (scratch->failed) release(scratch), lib.PyErr_NoMemory();
    return !scratch->failed;
}
