/* Sharpening of RGB. develop/sharpen.py explains it, and has it in NumPy. */
#include "denoise.h"
#include "shuffles.h"

#define CORE 0.2f

typedef struct {
    Py_buffer in, out;
    float amount, overshoot, pedestal, calm;
    float *rows; /* three of roots, each with its ends repeated, then a factor for each pixel and for each sample */
} Job;

INLINE void take_roots(const Job *job, Py_ssize_t y, float *restrict root, int floats, int wide) {
    const Py_ssize_t width = job->in.shape[1];
    const float *real = ROW(float, job->in, y), pedestal = job->pedestal;
    const uint16_t *whole = ROW(uint16_t, job->in, y);
    const Py_ssize_t shuffled = wide && !floats ? width & -8 : 0; /* the sums are exact either way */
    if (shuffled) mixed_planes(whole, (const float[]){0.25f, 0.5f, 0.25f}, 1, root, shuffled);
    for (Py_ssize_t x = 0; x < shuffled; x++) root[x] = sqrtf(root[x] + pedestal);
    INDEPENDENT for (Py_ssize_t x = shuffled; x < width; x++) {
        const float brightness =
            floats ? smaller(larger(0.25f * (real[3 * x] + real[3 * x + 2]) + 0.5f * real[3 * x + 1], 0), 1e30f)
                   : 0.25f * (whole[3 * x] + whole[3 * x + 2] + 2 * whole[3 * x + 1]);
        root[x] = sqrtf(brightness + pedestal);
    }
    root[-1] = root[0], root[width] = root[width - 1];
}

INLINE void find_factors(const Job *job, const float *above, const float *here, const float *below,
                         float *restrict factors) {
    const float amount = job->amount, overshoot = job->overshoot, per_calm = 1 / job->calm, core = CORE * job->calm;
    const Py_ssize_t width = job->in.shape[1];
    INDEPENDENT for (Py_ssize_t x = 0; x < width; x++) {
        const float nw = above[x - 1], n = above[x], ne = above[x + 1], w = here[x - 1], own = here[x];
        const float e = here[x + 1], sw = below[x - 1], s = below[x], se = below[x + 1];
#define OF_NINE(f) f(f(f(f(nw, n), f(ne, w)), f(f(e, sw), f(s, se))), own)
        const float low = OF_NINE(smaller), high = OF_NINE(larger);
        /* With only one inexact product, a compiler has one way to fuse it, and the end of a row rounds alike. */
        const float corners = (nw + se) + (ne + sw), ring = ((n + s) + (w + e)) + corners;
        const float mask = 0.03125f * (20 * own - ((ring + ring) + corners));
        const float detail = mask - smaller(larger(mask, -core), core);
        const float wanted = own + amount * at_most(positive((high - low) * per_calm - 1), 1) * detail;
        const float bounded = smaller(larger(wanted, low), high), most = overshoot * bounded;
        const float ratio = (bounded + smaller(larger(0.5f * (wanted - bounded), -most), most)) / own;
        factors[x] = ratio * ratio;
    }
}

INLINE void triple(const float *factors, float *restrict tripled, Py_ssize_t width) {
    for (Py_ssize_t x = 0; x < width; x++) tripled[3 * x] = tripled[3 * x + 1] = tripled[3 * x + 2] = factors[x];
}

INLINE void multiply(const void *in, const float *factors, void *restrict out, Py_ssize_t count, int floats) {
    for (Py_ssize_t i = 0; i < count; i++)
        if (floats) ((float *)out)[i] = ((const float *)in)[i] * factors[i];
        else ((uint16_t *)out)[i] = (uint16_t)(int32_t)at_most(((const uint16_t *)in)[i] * factors[i] + 0.5f, 65535);
}

INLINE void run_typed(const Job *job, int floats, int wide) {
    const Py_ssize_t height = job->in.shape[0], width = job->in.shape[1];
    float *const factors = job->rows + 3 * (width + 2), *const tripled = factors + width;
#define ROOTS(y) (job->rows + nearest(y, height) % 3 * (width + 2) + 1)
    take_roots(job, 0, ROOTS(0), floats, wide);
    for (Py_ssize_t y = 0; y < height; y++) {
        if (y + 1 < height) take_roots(job, y + 1, ROOTS(y + 1), floats, wide);
        find_factors(job, ROOTS(y - 1), ROOTS(y), ROOTS(y + 1), factors);
        triple(factors, tripled, width);
        multiply(ROW(void, job->in, y), tripled, ROW(void, job->out, y), 3 * width, floats);
    }
}

INLINE void run(const Job *job, int wide) { job->in.itemsize == 4 ? run_typed(job, 1, wide) : run_typed(job, 0, wide); }
WIDE static void run_wide(const Job *job) { run(job, 1); }
static void run_baseline(const Job *job) { run(job, 0); }

/* sharpen(window, out, amount, overshoot, pedestal, calm). The window's edges are repeated. */
static PyObject *sharpen(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in, *out;
    const int ok =
        PyArg_ParseTuple(arguments, "OOffff", &in, &out, &job.amount, &job.overshoot, &job.pedestal, &job.calm) &&
        get_rows(in, &job.in, 3, "Hf", 0) && get_like(out, &job.out, &job.in, job.in.format, PyBUF_WRITABLE) &&
        require(job.in.shape[2] == 3, "the window must be RGB") &&
        (job.rows = zeroed(7 * (job.in.shape[1] + 1) * sizeof(float)));
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    free(job.rows);
    return finish(ok, (Py_buffer *[]){&job.in, &job.out, NULL});
}

PyMethodDef filmic_sharpen_methods[] = {
    {"sharpen", sharpen, METH_VARARGS, "Sharpen a window of RGB; see sharpen.c."},
    {NULL, NULL, 0, NULL},
};
