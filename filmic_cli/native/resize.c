/* Reducing a window of linear pixels. develop/reduction.py works out the weights, and has this in NumPy. */
#include "lanes.h"

typedef struct {
    Py_buffer starts;  /* for each pixel of the result, the first one that it draws on */
    Py_buffer weights; /* pixels x taps */
} Filter;

typedef struct {
    Py_buffer in, out;
    Filter down, across;
} Job;

#define LARGEST 1e30f /* stands in for infinity, which would turn zero weights into NaN */

INLINE float finite_light(float value) { return value > -LARGEST ? smaller(value, LARGEST) : 0; }

INLINE void run(const Job *job, float *restrict line) {
    const Py_ssize_t channels = job->in.shape[2], length = job->in.shape[1] * channels;
    const int32_t *tops = job->down.starts.buf, *lefts = job->across.starts.buf;
    for (Py_ssize_t y = 0; y < job->out.shape[0]; y++) {
        memset(line, 0, (length + LANES) * sizeof *line);
        for (Py_ssize_t t = 0; t < job->down.weights.shape[1]; t++) {
            const float weight = ROW(float, job->down.weights, y)[t];
            if (weight == 0) continue;
            if (job->in.itemsize == 2) {
                const uint16_t *row = ROW(uint16_t, job->in, tops[y] + t);
                for (Py_ssize_t i = 0; i < length; i++) line[i] += weight * (1.0f / 65535) * row[i];
            } else {
                const float *row = ROW(float, job->in, tops[y] + t);
                for (Py_ssize_t i = 0; i < length; i++) line[i] += weight * finite_light(row[i]);
            }
        }
        float *restrict out = ROW(float, job->out, y);
        for (Py_ssize_t x = 0; x < job->out.shape[1]; x++, out += channels) {
            const float *weights = ROW(float, job->across.weights, x), *pixel = line + lefts[x] * channels;
            Lanes sum = {0}; /* of which only the first few are this pixel's channels */
            for (Py_ssize_t t = 0; t < job->across.weights.shape[1]; t++, pixel += channels)
                add_scaled(&sum, pixel, weights[t]);
            float values[LANES];
            store_lanes(values, &sum);
            memcpy(out, values, 3 * sizeof *out);
            if (channels == 4) out[3] = values[3];
        }
    }
}

WIDE static void run_wide(const Job *job, float *line) { run(job, line); }
static void run_baseline(const Job *job, float *line) { run(job, line); }

static int get_filter(PyObject *starts, PyObject *weights, Filter *filter, Py_ssize_t from, Py_ssize_t to) {
    if (!get_rows(starts, &filter->starts, 1, "il", 0) || !get_rows(weights, &filter->weights, 2, "f", 0)) return 0;
    int fits = filter->starts.itemsize == 4 && filter->starts.shape[0] == to && filter->weights.shape[0] == to;
    for (Py_ssize_t i = 0; fits && i < to; i++) {
        const int32_t start = ((const int32_t *)filter->starts.buf)[i];
        fits = start >= 0 && start + filter->weights.shape[1] <= from;
    }
    return require(fits, "a filter must lead from inside the window to the result");
}

/* reduce(window, out, (starts, weights) downwards, (starts, weights) across) */
static PyObject *reduce(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *o[6];
    const int ok = PyArg_ParseTuple(arguments, "OO(OO)(OO)", o, o + 1, o + 2, o + 3, o + 4, o + 5) &&
             get_rows(o[0], &job.in, 3, "Hf", 0) && get_rows(o[1], &job.out, 3, "f", PyBUF_WRITABLE) &&
             require(job.in.shape[2] == job.out.shape[2] && (job.in.shape[2] == 3 || job.in.shape[2] == 4),
                     "both must have three channels, or both four") &&
             get_filter(o[2], o[3], &job.down, job.in.shape[0], job.out.shape[0]) &&
             get_filter(o[4], o[5], &job.across, job.in.shape[1], job.out.shape[1]);
    float *line = ok ? zeroed((job.in.shape[1] * job.in.shape[2] + LANES) * sizeof *line) : NULL;
    if (line) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job, line);
        Py_END_ALLOW_THREADS
        free(line);
    }
    return finish(line != NULL, (Py_buffer *[]){&job.in, &job.out, &job.down.starts, &job.down.weights,
                                                &job.across.starts, &job.across.weights, NULL});
}

PyMethodDef filmic_resize_methods[] = {
    {"reduce", reduce, METH_VARARGS, "Reduce a window of linear pixels; see resize.c."},
    {NULL, NULL, 0, NULL},
};
