/* A gain by place and brightness. develop/gain_table.py explains it, and has it in NumPy. */
#include "native.h"

enum { RUN = 256 };   /* pixels of a row that are worked on together */
enum { STEPS = 1024 }; /* of the table that stands in for the power function */

typedef struct {
    Py_buffer in, out;
    Py_buffer gains;        /* rows x columns x brightnesses, with the last of each repeated */
    Py_buffer down, across; /* each row's and each column's place among those */
    Py_buffer matrix;       /* from the samples to ProPhoto */
    float weights[5], gamma;
    float powers[STEPS + 2]; /* by the fourth root of the brightness, in which any allowed power is smooth */
    float *line;             /* the gains along one row of pixels, for the table's columns `first` to `last` */
    int first, last;
} Job;

INLINE float up_to(float value, float most) { return smaller(larger(value, 0), most); }

INLINE void blend_line(const Job *job, Py_ssize_t y) {
    const Py_ssize_t points = job->gains.shape[2], count = (job->last - job->first + 1) * points;
    const float place = up_to(((const float *)job->down.buf)[y], (float)(job->gains.shape[0] - 2));
    const int row = (int)place;
    const float share = place - row;
    const float *restrict above = ROW(float, job->gains, row) + job->first * points;
    const float *restrict below = ROW(float, job->gains, row + 1) + job->first * points;
    float *restrict line = job->line;
    for (Py_ssize_t i = 0; i < count; i++) line[i] = above[i] + share * (below[i] - above[i]);
}

INLINE void find_levels(const Job *job, float (*restrict rgb)[RUN], float *restrict level, int count) {
    float m[9], w[5];
    memcpy(m, job->matrix.buf, sizeof m);
    memcpy(w, job->weights, sizeof w);
    for (int x = 0; x < count; x++) {
        const float r = m[0] * rgb[0][x] + m[1] * rgb[1][x] + m[2] * rgb[2][x];
        const float g = m[3] * rgb[0][x] + m[4] * rgb[1][x] + m[5] * rgb[2][x];
        const float b = m[6] * rgb[0][x] + m[7] * rgb[1][x] + m[8] * rgb[2][x];
        const float ends = w[3] * smaller(smaller(r, g), b) + w[4] * larger(larger(r, g), b);
        level[x] = up_to(w[0] * r + w[1] * g + w[2] * b + ends, 1);
    }
    if (job->gamma == 1) return;
    const float *restrict powers = job->powers;
    for (int x = 0; x < count; x++) {
        const float place = sqrtf(sqrtf(level[x])) * STEPS;
        const int step = (int)place;
        level[x] = powers[step] + (place - step) * (powers[step + 1] - powers[step]);
    }
}

/* Replaces each level by its gain. */
INLINE void look_up(const Job *job, const float *restrict across, float *restrict level, int count) {
    const int points = (int)job->gains.shape[2], first = job->first;
    const float *restrict line = job->line, last = (float)(job->last - 1);
    for (int x = 0; x < count; x++) {
        const float height = smaller(level[x] * (points - 1), (float)(points - 2));
        const int column = (int)smaller(larger(across[x], (float)first), last), step = (int)height;
        const int at = (column - first) * points + step;
        const float share = height - step;
        const float left = line[at] + share * (line[at + 1] - line[at]);
        const float right = line[at + points] + share * (line[at + points + 1] - line[at + points]);
        level[x] = left + (across[x] - column) * (right - left);
    }
}

INLINE void run(const Job *job) {
    float rgb[3][RUN], level[RUN];
    const Py_ssize_t width = job->out.shape[1];
    for (Py_ssize_t y = 0; y < job->out.shape[0]; y++) {
        blend_line(job, y);
        for (Py_ssize_t left = 0; left < width; left += RUN) {
            const int count = (int)(width - left < RUN ? width - left : RUN);
            if (job->in.itemsize == 2) {
                const uint16_t *in = ROW(uint16_t, job->in, y) + 3 * left;
                for (int x = 0; x < count; x++)
                    for (int c = 0; c < 3; c++) rgb[c][x] = in[3 * x + c] * (1.0f / 65535);
            } else {
                const float *in = ROW(float, job->in, y) + 3 * left;
                for (int x = 0; x < count; x++)
                    for (int c = 0; c < 3; c++) rgb[c][x] = in[3 * x + c];
            }
            find_levels(job, rgb, level, count);
            look_up(job, (const float *)job->across.buf + left, level, count);
            float *restrict out = ROW(float, job->out, y) + 3 * left;
            for (int x = 0; x < count; x++)
                for (int c = 0; c < 3; c++) out[3 * x + c] = rgb[c][x] * level[x];
        }
    }
}

WIDE static void run_wide(const Job *job) { run(job); }
static void run_baseline(const Job *job) { run(job); }

static int consistent(const Job *job) {
    const Py_buffer *in = &job->in, *out = &job->out, *gains = &job->gains;
    int fits = PyBuffer_IsContiguous(gains, 'C') && gains->len < 1 << 30;
    for (int axis = 0; axis < 3; axis++) fits = fits && gains->shape[axis] >= 2 && gains->shape[axis] < 1 << 22;
    return require(in->shape[2] == 3 && out->shape[2] == 3 && in->shape[0] == out->shape[0] &&
                       in->shape[1] == out->shape[1] && job->down.shape[0] == out->shape[0] &&
                       job->across.shape[0] == out->shape[1],
                   "the window, the result and the places must have one size") &&
           require(fits, "the gains must be contiguous, with two or more along each axis") &&
           require(PyBuffer_IsContiguous(&job->matrix, 'C') && job->matrix.len == 9 * sizeof(float) &&
                       job->gamma >= 0.25f && job->gamma <= 4,
                   "the matrix must be 3 x 3, and the gamma from 0.25 to 4");
}

static int prepare(Job *job) {
    const float *across = job->across.buf, most = (float)(job->gains.shape[1] - 2);
    job->first = (int)up_to(across[0], most);
    job->last = (int)larger(up_to(across[job->across.shape[0] - 1], most), (float)job->first) + 1;
    for (int step = 0; step < STEPS + 2 && job->gamma != 1; step++)
        job->powers[step] = powf((float)step / STEPS, 4 * job->gamma);
    job->line = malloc(sizeof(float) * (size_t)(job->last - job->first + 1) * (size_t)job->gains.shape[2]);
    if (!job->line) PyErr_NoMemory();
    return job->line != NULL;
}

/* gain_table(window, out, gains, down, across, matrix, weights, gamma). `across` must not fall. */
static PyObject *gain_table(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in, *out, *gains, *down, *across, *matrix;
    float *w = job.weights;
    const int ok = PyArg_ParseTuple(arguments, "OOOOOO(fffff)f", &in, &out, &gains, &down, &across, &matrix, w,
                                    w + 1, w + 2, w + 3, w + 4, &job.gamma) &&
                   get_rows(in, &job.in, 3, "Hf", 0) && get_rows(out, &job.out, 3, "f", PyBUF_WRITABLE) &&
                   get_rows(gains, &job.gains, 3, "f", 0) && get_rows(down, &job.down, 1, "f", 0) &&
                   get_rows(across, &job.across, 1, "f", 0) && get_rows(matrix, &job.matrix, 2, "f", 0) &&
                   consistent(&job) && prepare(&job);
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    free(job.line);
    return finish(ok, (Py_buffer *[]){&job.in, &job.out, &job.gains, &job.down, &job.across, &job.matrix, NULL});
}

PyMethodDef filmic_gain_table_methods[] = {
    {"gain_table", gain_table, METH_VARARGS, "Brighten a window by place and brightness; see gain_table.c."},
    {NULL, NULL, 0, NULL},
};
