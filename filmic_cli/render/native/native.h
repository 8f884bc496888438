/* Shared by the extension's source files. */
#ifndef FILMIC_NATIVE_H
#define FILMIC_NATIVE_H

#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdint.h>

#ifdef _MSC_VER
#define INLINE static __forceinline
#define restrict __restrict
#else
#define INLINE static inline __attribute__((always_inline))
#endif

/* The loops are plain C that the compiler vectorises. On x86 each entry point is compiled twice, once with
 * WIDE in front, and has_wide() picks one at run time. On 64-bit ARM the one build already uses NEON. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER)
#define WIDE __attribute__((target("avx2,fma")))
INLINE int has_wide(void) { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
#else
#define WIDE
INLINE int has_wide(void) { return 0; }
#endif

/* These return their second argument when the first is NaN. */
INLINE float larger(float a, float b) { return a > b ? a : b; }
INLINE float smaller(float a, float b) { return a < b ? a : b; }

PyObject *filmic_render(PyObject *module, PyObject *arguments);
PyObject *filmic_demosaic(PyObject *module, PyObject *arguments);

#endif
