/* A list of whole numbers that grows without the GIL. It starts as zeros. */
#ifndef FILMIC_FOUND_H
#define FILMIC_FOUND_H

#include "native.h"

typedef struct {
    int64_t *numbers;
    size_t count, room;
    int is_incomplete;
} Found;

INLINE void note(Found *found, int64_t number) {
    if (found->count == found->room) {
        int64_t *more = realloc(found->numbers, (2 * found->room + 256) * sizeof number);
        found->is_incomplete |= !more;
        if (!more) return;
        found->numbers = more, found->room = 2 * found->room + 256;
    }
    found->numbers[found->count++] = number;
}

/* Frees the list. */
INLINE PyObject *as_bytes(Found *found) {
    const Py_ssize_t size = (Py_ssize_t)(found->count * sizeof *found->numbers);
    PyObject *bytes = found->is_incomplete ? PyErr_NoMemory() : PyBytes_FromStringAndSize((char *)found->numbers, size);
    free(found->numbers);
    return bytes;
}

#endif
