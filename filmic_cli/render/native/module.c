/* The extension's table of contents. */
#include "native.h"

static PyObject *instructions(PyObject *module, PyObject *unused) {
#if defined(__aarch64__) || defined(_M_ARM64)
    return PyUnicode_FromString("NEON");
#else
    return PyUnicode_FromString(has_wide() ? "AVX2" : "baseline");
#endif
}

static PyMethodDef methods[] = {
    {"render", filmic_render, METH_VARARGS, "Render one tile; see kernel_call.c."},
    {"demosaic", filmic_demosaic, METH_VARARGS, "Demosaic rows of a Bayer mosaic; see demosaic.c."},
    {"instructions", instructions, METH_NOARGS, "The vector instructions in use."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_native", NULL, 0, methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&definition); }
