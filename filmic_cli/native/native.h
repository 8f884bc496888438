/* Shared by the extension's source files. */
#ifndef FILMIC_NATIVE_H
#define FILMIC_NATIVE_H

#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

/* Before `restrict` is defined: MSVC's headers use that word in `__declspec(restrict)`. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _MSC_VER
#define INLINE static __forceinline
#define restrict __restrict
#else
#define INLINE static inline __attribute__((always_inline))
#endif

/* The loops are plain C that the compiler vectorises. On x86 each entry point is compiled twice, once with
 * WIDE in front, and has_wide() picks one at run time. On 64-bit ARM the one build already uses NEON. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER)
#define CAN_BE_WIDE
#define WIDE __attribute__((target("avx2,fma")))
INLINE int has_wide(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#else
#define WIDE
INLINE int has_wide(void) { return 0; }
#endif

/* In front of a loop whose rounds do not depend on each other, where a compiler cannot prove that. */
#if defined(__clang__)
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#elif defined(__GNUC__)
#define INDEPENDENT _Pragma("GCC ivdep")
#elif defined(_MSC_VER)
#define INDEPENDENT __pragma(loop(ivdep))
#else
#define INDEPENDENT
#endif

/* These return their second argument when the first is NaN. */
INLINE float larger(float a, float b) { return a > b ? a : b; }
INLINE float smaller(float a, float b) { return a < b ? a : b; }

INLINE int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

INLINE float float_of(int32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE int32_t within(int32_t value, int32_t low, int32_t high) {
    value = value > low ? value : low;
    return value < high ? value : high;
}

/* Floats are ordered as their bits are. Against a constant that takes one instruction, where GCC would spend three.
 * It also leaves the units that multiply free. */
INLINE float no_less(float value, float positive_limit) {
    return float_of(bits_of(value) > bits_of(positive_limit) ? bits_of(value) : bits_of(positive_limit));
}

INLINE float positive(float value) { return no_less(value, 0.0f); }

INLINE float at_most(float value, float positive_limit) {
    return float_of(bits_of(value) < bits_of(positive_limit) ? bits_of(value) : bits_of(positive_limit));
}

INLINE float at_least(float value, float negative_limit) {
    uint32_t bits = (uint32_t)bits_of(value), limit = (uint32_t)bits_of(negative_limit);
    return float_of((int32_t)(bits < limit ? bits : limit));
}

INLINE uint16_t higher(uint16_t a, uint16_t b) { return a > b ? a : b; }
INLINE uint16_t lower(uint16_t a, uint16_t b) { return a < b ? a : b; }
INLINE uint16_t beyond(uint16_t a, uint16_t b) { return higher(a, b) - b; }

/* Two 16-bit values are moved as one word, which spares the shuffles. These shifts give their order in memory. */
enum { FIRST = PY_LITTLE_ENDIAN ? 0 : 16, SECOND = 16 - FIRST };

/* From a row of floats, or of 16 bits. */
INLINE float sample_at(const void *row, Py_ssize_t i, int floats) {
    return floats ? ((const float *)row)[i] : ((const uint16_t *)row)[i];
}

INLINE Py_ssize_t nearest(Py_ssize_t index, Py_ssize_t length) {
    return index < 0 ? 0 : index < length ? index : length - 1;
}

INLINE int require(int condition, const char *message) {
    if (!condition) PyErr_SetString(PyExc_ValueError, message);
    return condition;
}

/* An array of one of these struct `codes`, each of whose rows is contiguous. The rows may lie anywhere.
 * Release `view`, which must start as zeros, whether or not this succeeds. */
INLINE int get_rows(PyObject *object, Py_buffer *view, int dimensions, const char *codes, int flags) {
    if (PyObject_GetBuffer(object, view, PyBUF_RECORDS_RO | flags) < 0) return 0;
    int fits = view->ndim == dimensions && view->format[0] && !view->format[1] && strchr(codes, view->format[0]);
    Py_ssize_t stride = view->itemsize;
    for (int axis = dimensions - 1; fits && axis >= 0; stride *= view->shape[axis--])
        fits = view->shape[axis] > 0 && view->shape[axis] < 1 << 28 &&
               (view->strides[axis] == stride || view->shape[axis] == 1 || (axis == 0 && dimensions > 1));
    return require(fits, "an array must have the expected type and dimensions, and contiguous rows");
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

/* A loop of this length has no scalar tail, which is slow and may round otherwise. */
INLINE Py_ssize_t whole_vectors(Py_ssize_t count) { return (count + 7) & -8; }

enum { CACHE_LINE = 64 };

/* The first whole cache line of a block that has one to spare. A vector that straddles two takes twice as long. */
INLINE void *aligned(void *memory) { return (char *)memory + CACHE_LINE - (uintptr_t)memory % CACHE_LINE; }

/* A processor does not foresee a walk down a strip by itself. These bytes need not exist. */
INLINE void announce(const void *start, size_t bytes) {
#ifdef __GNUC__
    for (size_t at = 0; at <= bytes; at += CACHE_LINE) __builtin_prefetch((const char *)start + at);
#endif
}

/* Releases the views, up to a NULL, and returns what a function without a result should. */
INLINE PyObject *finish(int ok, Py_buffer **views) {
    while (*views) PyBuffer_Release(*views++);
    return ok ? Py_NewRef(Py_None) : NULL;
}

#define ROW(type, view, y) ((type *)((char *)(view).buf + (y) * (view).strides[0]))

#endif
