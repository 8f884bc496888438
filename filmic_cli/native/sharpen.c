/* Sharpening of RGB. develop/sharpen.py explains it, and has it in NumPy. */
#include "shuffles.h"

enum { RUN = 64 };

#define CORE 0.2f

typedef struct {
    Py_buffer in;
    float amount, overshoot, pedestal, calm;
    float *rows; /* one of factors, and three of roots with their ends repeated */
} Job;

/* The products are exact, so the shuffled part of a row rounds as its end does. */
INLINE void take_roots(const Job *job, Py_ssize_t y, float *restrict root, int floats, int wide) {
    const Py_ssize_t width = job->in.shape[1], shuffled = wide ? width & -8 : 0;
    const float weights[] = {0.25f, 0.5f, 0.25f}, pedestal = job->pedestal;
    const void *row = ROW(void, job->in, y);
    if (wide && floats) mixed_floats(row, weights, 1, root, shuffled, 1);
    else if (wide) mixed_planes(row, weights, 1, root, shuffled);
    INDEPENDENT for (Py_ssize_t x = shuffled; x < width; x++)
        root[x] = 0.25f * sample_at(row, 3 * x, floats) + 0.5f * sample_at(row, 3 * x + 1, floats) +
                  0.25f * sample_at(row, 3 * x + 2, floats);
    for (Py_ssize_t x = 0; x < whole_vectors(width); x++)
        root[x] = sqrtf((floats ? at_most(larger(root[x], 0), 1e30f) : root[x]) + pedestal);
    root[-1] = root[0], root[width] = root[width - 1];
}

INLINE void find_factors(const Job *job, const float *above, const float *here, const float *below,
                         float *restrict factors, Py_ssize_t count) {
    const float amount = job->amount, overshoot = job->overshoot, per_calm = 1 / job->calm, core = CORE * job->calm;
    float wanted[RUN], lows[RUN], highs[RUN];
    INDEPENDENT for (Py_ssize_t x = 0; x < whole_vectors(count); x++) {
        const float nw = above[x - 1], n = above[x], ne = above[x + 1], w = here[x - 1], own = here[x];
        const float e = here[x + 1], sw = below[x - 1], s = below[x], se = below[x + 1];
#define OF_NINE(f) f(f(f(f(nw, n), f(ne, w)), f(f(e, sw), f(s, se))), own)
        const float low = OF_NINE(at_most), high = OF_NINE(no_less);
        const float corners = (nw + se) + (ne + sw), ring = ((n + s) + (w + e)) + corners;
        const float mask = 0.03125f * (20 * own - ((ring + ring) + corners));
        const float detail = mask - smaller(larger(mask, -core), core);
        wanted[x] = own + amount * at_most(positive((high - low) * per_calm - 1), 1) * detail;
        lows[x] = low, highs[x] = high;
    }
    INDEPENDENT for (Py_ssize_t x = 0; x < whole_vectors(count); x++) { /* one long chain would be slower */
        const float bounded = at_most(no_less(wanted[x], lows[x]), highs[x]), most = overshoot * bounded;
        const float ratio = (bounded + smaller(larger(0.5f * (wanted[x] - bounded), -most), most)) / here[x];
        factors[x] = ratio * ratio;
    }
}

INLINE void multiply(void *restrict rgb, const float *factors, Py_ssize_t width, int floats, int wide) {
    const Py_ssize_t shuffled = wide ? width & -8 : 0;
    if (wide) scale_pixels(rgb, factors, shuffled, floats);
    for (Py_ssize_t x = shuffled; x < width; x++)
        for (Py_ssize_t i = 3 * x; i < 3 * x + 3; i++)
            if (floats) ((float *)rgb)[i] *= factors[x];
            else ((uint16_t *)rgb)[i] = (uint16_t)(int32_t)at_most(sample_at(rgb, i, 0) * factors[x] + 0.5f, 65535);
}

INLINE void run_typed(const Job *job, int floats, int wide) {
    const Py_ssize_t height = job->in.shape[0], width = job->in.shape[1], pitch = whole_vectors(width) + 8;
    float *const factors = aligned(job->rows), *const roots = factors + pitch;
#define ROOTS(y) (roots + nearest(y, height) % 3 * pitch)
    take_roots(job, 0, ROOTS(0), floats, wide);
    for (Py_ssize_t y = 0; y < height; y++) {
        if (y + 1 < height) take_roots(job, y + 1, ROOTS(y + 1), floats, wide);
        for (Py_ssize_t x = 0, size = floats ? 12 : 6; x < width; x += RUN) { /* memory is fetched during the sums */
            announce(ROW(char, job->in, y + 2) + size * x, size * RUN - 1);
            find_factors(job, ROOTS(y - 1) + x, ROOTS(y) + x, ROOTS(y + 1) + x, factors + x,
                         width - x < RUN ? width - x : RUN);
        }
        multiply(ROW(void, job->in, y), factors, width, floats, wide);
    }
}

INLINE void run(const Job *job, int wide) { job->in.itemsize == 4 ? run_typed(job, 1, wide) : run_typed(job, 0, wide); }
WIDE static void run_wide(const Job *job) { run(job, 1); }
static void run_baseline(const Job *job) { run(job, 0); }

/* sharpen(window, amount, overshoot, pedestal, calm) works in place. The window's edges are repeated. */
static PyObject *sharpen(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in;
    const int ok =
        PyArg_ParseTuple(arguments, "Offff", &in, &job.amount, &job.overshoot, &job.pedestal, &job.calm) &&
        get_rows(in, &job.in, 3, "Hf", PyBUF_WRITABLE) && require(job.in.shape[2] == 3, "the window must be RGB") &&
        (job.rows = zeroed(4 * (job.in.shape[1] + 16) * sizeof(float) + CACHE_LINE));
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    free(job.rows);
    return finish(ok, (Py_buffer *[]){&job.in, NULL});
}

PyMethodDef filmic_sharpen_methods[] = {
    {"sharpen", sharpen, METH_VARARGS, "Sharpen a window of RGB; see sharpen.c."},
    {NULL, NULL, 0, NULL},
};
