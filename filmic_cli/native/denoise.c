/* To and from the scale on which noise is even. develop/denoise/stabiliser.py explains it, and has it in NumPy. */
#include "denoise.h"

typedef struct {
    Py_buffer counts, even, levels, out; /* `out` is empty on the way there */
    Py_buffer base;                      /* from which `even` is counted, unless it is empty */
    float pedestal, knee, fades, kept;
} Job;

INLINE void there(const Job *job, const void *counts, const float *black, const float *gains, const float *base,
                  float *restrict even, int floats) {
    const float pedestal = job->pedestal, knee = job->knee, slope = 0.5f / sqrtf(knee + pedestal);
    for (Py_ssize_t x = 0; x < job->even.shape[1]; x++) {
        const float light = (sample_at(counts, x, floats) - black[x]) * gains[x];
        even[x] = pedestal > 0 ? sqrtf(larger(light, knee) + pedestal) - positive(knee - light) * slope : light;
    }
    for (Py_ssize_t x = 0, end = base ? job->even.shape[1] : 0; x < end; x++) even[x] -= base[x];
}

INLINE void back(const Job *job, const void *counts, const float *black, const float *gains, const float *base,
                 const float *even, void *restrict out, int floats) {
    const float pedestal = job->pedestal, root = sqrtf(job->knee + pedestal);
    const float fades = job->fades, kept = job->kept, per_fade = 1 / (kept - fades);
    for (Py_ssize_t x = 0; x < job->even.shape[1]; x++) {
        const float value = base ? even[x] + base[x] : even[x];
        const float above = larger(value, root), square = above * above, old = sample_at(counts, x, floats);
        const float light = square - pedestal - 2 * root * positive(root - value);
        const float fresh = light / gains[x];
        const float share = at_most(positive((fresh - fades) * per_fade), 1);
        const float result = old - black[x] >= kept ? old : fresh + black[x] + share * (old - black[x] - fresh);
        if (floats) ((float *)out)[x] = result;
        else ((uint16_t *)out)[x] = (uint16_t)(int32_t)at_most(positive(result + 0.5f), 65535);
    }
}

INLINE void run_typed(const Job *job, int floats) {
    for (Py_ssize_t y = 0; y < job->even.shape[0]; y++) {
        const Py_ssize_t start = y % job->levels.shape[1] * job->levels.shape[2];
        const float *black = ROW(float, job->levels, 0) + start, *gains = ROW(float, job->levels, 1) + start;
        const void *counts = ROW(void, job->counts, y);
        const float *base = job->base.buf ? ROW(float, job->base, y) : NULL;
        float *even = ROW(float, job->even, y);
        if (job->out.buf) back(job, counts, black, gains, base, even, ROW(void, job->out, y), floats);
        else there(job, counts, black, gains, base, even, floats);
    }
}

INLINE void run(const Job *job) { job->counts.itemsize == 4 ? run_typed(job, 1) : run_typed(job, 0); }
WIDE static void run_wide(const Job *job) { run(job); }
static void run_baseline(const Job *job) { run(job); }

/* to_even(counts, even, base, levels, pedestal, knee), where a pedestal of 0 asks for plain light, or
 * from_even(counts, even, base, levels, pedestal, knee, out, fades, kept). The base may be None. */
static PyObject *convert(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *counts, *even, *base, *levels, *out = NULL;
    const int ok = PyArg_ParseTuple(arguments, "OOOOff|Off", &counts, &even, &base, &levels, &job.pedestal,
                                    &job.knee, &out, &job.fades, &job.kept) &&
                   get_rows(counts, &job.counts, 2, "Hf", 0) &&
                   get_like(even, &job.even, &job.counts, "f", out ? 0 : PyBUF_WRITABLE) &&
                   (base == Py_None || get_like(base, &job.base, &job.counts, "f", 0)) &&
                   (!out || get_like(out, &job.out, &job.counts, job.counts.format, PyBUF_WRITABLE)) &&
                   get_rows(levels, &job.levels, 3, "f", 0) &&
                   require(job.levels.shape[0] == 2 && job.levels.shape[2] == job.even.shape[1],
                           "the levels must be as wide as the counts");
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    return finish(ok, (Py_buffer *[]){&job.counts, &job.even, &job.base, &job.levels, &job.out, NULL});
}

PyMethodDef filmic_denoise_methods[] = {
    {"to_even", convert, METH_VARARGS, "From counts to the scale on which noise is even; see denoise.c."},
    {"from_even", convert, METH_VARARGS, "From that scale back to counts; see denoise.c."},
    {"shrink", filmic_shrink, METH_VARARGS, "Take white noise out of a plane; see shrinkage.c."},
    {"gather", filmic_gather, METH_VARARGS, "Sum a mosaic's colours over its cells; see thumbnail.c."},
    {"spread", filmic_spread, METH_VARARGS, "Interpolate a mosaic from its cells; see thumbnail.c."},
    {"recolor", filmic_recolor, METH_VARARGS, "Prepare a mosaic for its second pass; see smoothing.c."},
    {"suspects", filmic_suspects, METH_VARARGS, "Find the sites that may be defects; see denoise_defects.c."},
    {"hot_pixels", filmic_hot_pixels, METH_VARARGS, "Find a mosaic's hot pixels; see hot_pixels.c."},
    {NULL, NULL, 0, NULL},
};
