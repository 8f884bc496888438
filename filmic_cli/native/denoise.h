/* The parts of noise reduction. */
#ifndef FILMIC_DENOISE_H
#define FILMIC_DENOISE_H

#include "native.h"

PyObject *filmic_shrink(PyObject *module, PyObject *arguments);
PyObject *filmic_gather(PyObject *module, PyObject *arguments);
PyObject *filmic_spread(PyObject *module, PyObject *arguments);
PyObject *filmic_recolor(PyObject *module, PyObject *arguments);
PyObject *filmic_suspects(PyObject *module, PyObject *arguments);
PyObject *filmic_hot_pixels(PyObject *module, PyObject *arguments);

#endif
