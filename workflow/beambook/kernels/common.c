#include "common.h"

struct Library lib;

static void *none;

EXPORT void bind_routines(void *(*address)(const char *name)) {
    none = address("None");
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

/* A kind is "int", "double", or the buffer format of a contiguous array; None is a null array.
 * Returns the number, from 1, of the first argument that does not fit, or else 0. */
int unpack(void *tuple, const char *const *kinds, int count, Argument *arguments) {
    enum { CONTIGUOUS_WITH_FORMAT = 0x3c };
    EACH(i, count) arguments[i].view.data = arguments[i].view.owner = NULL;
    if (lib.PyTuple_Size(tuple) != count) return count + 1;
    EACH(i, count) {
        void *item = lib.PyTuple_GetItem(tuple, i);
        Argument *own = arguments + i;
        if (!strcmp(kinds[i], "int")) {
            own->whole = lib.PyLong_AsLong(item);
        } else if (!strcmp(kinds[i], "double")) {
            own->real = lib.PyFloat_AsDouble(item);
        } else if (item != none &&
                   !lib.PyObject_GetBuffer(item, &own->view, CONTIGUOUS_WITH_FORMAT)) {
            const char *format = own->view.format; /* a long is one of the other integers */
            if (strcmp(strcmp(format, "l")         ? format
                       : own->view.item_bytes == 8 ? "q"
                                                   : "i",
                       kinds[i]))
                return i + 1;
        }
        if (lib.PyErr_Occurred()) return i + 1;
    }
    return 0;
}

void let_go(Argument *arguments, int count) {
    EACH(i, count)
        if (arguments[i].view.owner) lib.PyBuffer_Release(&arguments[i].view);
}
