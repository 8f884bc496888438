/* Shared by the parts of noise reduction and sharpening. */
#ifndef FILMIC_DENOISE_H
#define FILMIC_DENOISE_H

#include "native.h"

PyObject *filmic_shrink(PyObject *module, PyObject *arguments);
PyObject *filmic_gather(PyObject *module, PyObject *arguments);
PyObject *filmic_spread(PyObject *module, PyObject *arguments);
PyObject *filmic_recolor(PyObject *module, PyObject *arguments);
PyObject *filmic_hot_pixels(PyObject *module, PyObject *arguments);

INLINE Py_ssize_t within(Py_ssize_t index, Py_ssize_t length) {
    return index < 0 ? 0 : index < length ? index : length - 1;
}

/* `get_rows`, for an array that must have the shape of `model`. */
INLINE int get_like(PyObject *object, Py_buffer *view, const Py_buffer *model, const char *codes, int flags) {
    return get_rows(object, view, model->ndim, codes, flags) &&
           require(!memcmp(view->shape, model->shape, model->ndim * sizeof *model->shape),
                   "the arrays must have the same shape");
}

INLINE void *zeroed(size_t bytes) {
    void *memory = calloc(bytes, 1);
    if (!memory) PyErr_NoMemory();
    return memory;
}

/* Releases the views, up to a NULL, and returns what a function without a result should. */
INLINE PyObject *finish(int ok, Py_buffer **views) {
    while (*views) PyBuffer_Release(*views++);
    return ok ? Py_NewRef(Py_None) : NULL;
}

#endif
