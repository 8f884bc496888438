/* Resampling at the places that a mesh gives. develop/resample.py explains it, and has it in NumPy. */
#include "native.h"

enum {
    MARGIN = 3,
    BITS = 8, /* of a place that are its fraction */
    PHASES = 1 << BITS,
    TAPS = 6,
    LANES = 8, /* the taps of a row, and zeros */
    RUN = 64,  /* pixels of a row that go through each stage together */
    MOST_SHIFT = 5,
    MOST_CHANNELS = 3,
};

#define SLACK 0.04f
#define LARGEST 1e30f

/* GCC would unroll a loop as short as one vector, and then leave it scalar. */
#if defined(__GNUC__) && !defined(__clang__)
#define ROLLED _Pragma("GCC unroll 1")
#else
#define ROLLED
#endif

typedef struct {
    Py_buffer in;      /* with any strides */
    Py_buffer out;     /* of the same type */
    Py_buffer mesh;    /* y and x, planes, rows, columns */
    Py_buffer weights; /* PHASES x LANES */
    int shift;         /* the nodes are 2 ** shift pixels apart */
    int top, left;     /* where the result starts in the first cell */
    float *planes;     /* `in`, one channel after another */
    int32_t *places;   /* y and x for each plane, along one row of cells */
} Job;

INLINE float finite_value(float value) { return value == value ? smaller(larger(value, -LARGEST), LARGEST) : 0; }

INLINE void separate(const Job *job, int is_float) {
    const Py_buffer *in = &job->in;
    const Py_ssize_t width = in->shape[1], size = in->shape[0] * width;
    const int is_packed = in->shape[2] == 3 && in->strides[2] == in->itemsize && in->strides[1] == 3 * in->itemsize;
#define VALUE(start, i) (is_float ? finite_value(((const float *)(start))[i]) : ((const uint16_t *)(start))[i])
    for (Py_ssize_t y = 0; y < in->shape[0]; y++) {
        const char *restrict row = ROW(char, *in, y);
        float *restrict red = job->planes + y * width;
        if (is_packed) {
            float *restrict green = red + size, *restrict blue = green + size;
            for (Py_ssize_t x = 0; x < width; x++)
                red[x] = VALUE(row, 3 * x), green[x] = VALUE(row, 3 * x + 1), blue[x] = VALUE(row, 3 * x + 2);
        } else {
            for (Py_ssize_t c = 0; c < in->shape[2]; c++)
                for (Py_ssize_t x = 0; x < width; x++)
                    red[c * size + x] = VALUE(row + x * in->strides[1] + c * in->strides[2], 0);
        }
    }
}

/* Unsigned, so that a wild mesh wraps round and is then clamped like any other. */
INLINE int32_t between(int32_t from, int32_t to, int32_t part, int shift) {
    const int32_t rise = (int32_t)(((uint32_t)to - (uint32_t)from) * (uint32_t)part + (1u << shift >> 1));
    return (int32_t)((uint32_t)from + (uint32_t)(rise >> shift));
}

INLINE void find_places(const Job *job, Py_ssize_t y) {
    const Py_ssize_t planes = job->mesh.shape[1], rows = job->mesh.shape[2], columns = job->mesh.shape[3];
    const int shift = job->shift, step = 1 << shift, part = (int)((job->top + y) & (step - 1));
    for (Py_ssize_t line = 0; line < 2 * planes; line++) {
        const int32_t *above = (const int32_t *)job->mesh.buf + (line * rows + ((job->top + y) >> shift)) * columns;
        const int32_t least = MARGIN << BITS, most = (int32_t)(job->in.shape[line / planes] - 1 - MARGIN) << BITS;
        int32_t *restrict places = job->places + (line * columns << shift);
        int32_t from = between(above[0], above[columns], part, shift);
        for (Py_ssize_t node = 1; node < columns; node++, places += step) {
            const int32_t to = between(above[node], above[columns + node], part, shift);
            for (int x = 0; x < step; x++) {
                const int32_t place = between(from, to, x, shift);
                places[x] = place < least ? least : place > most ? most : place;
            }
            from = to;
        }
    }
}

/* One pixel's columns, filtered downwards and weighted, and the four values around it. */
INLINE void gather(const float *restrict first, Py_ssize_t width, const float *restrict down,
                   const float *restrict across, float *restrict columns, float *restrict around) {
    ROLLED
    for (int i = 0; i < LANES; i++) {
        float sum = down[0] * first[i];
        for (int j = 1; j < TAPS; j++) sum += down[j] * first[j * width + i];
        columns[i] = sum * across[i];
    }
    memcpy(around, first + 2 * width + 2, 2 * sizeof *around);
    memcpy(around + 2, first + 3 * width + 2, 2 * sizeof *around);
}

/* `channels` planes that share their places. Additions only, so that every pixel is rounded alike. */
INLINE void interpolate(const Job *job, const float *planes, int channels, const int32_t *ys, const int32_t *xs,
                        int count, float (*restrict values)[RUN]) {
    const Py_ssize_t width = job->in.shape[1], size = job->in.shape[0] * width;
    const float *weights = job->weights.buf;
    float columns[MOST_CHANNELS][RUN * LANES], around[MOST_CHANNELS][RUN * 4];
    int32_t firsts[RUN], downs[RUN], acrosses[RUN];
    for (int x = 0; x < count; x++) {
        firsts[x] = ((ys[x] >> BITS) - 2) * (int32_t)width + (xs[x] >> BITS) - 2;
        downs[x] = (ys[x] & (PHASES - 1)) * LANES;
        acrosses[x] = (xs[x] & (PHASES - 1)) * LANES;
    }
    for (int x = 0; x < count; x++)
        for (int c = 0; c < channels; c++)
            gather(planes + c * size + firsts[x], width, weights + downs[x], weights + acrosses[x],
                   columns[c] + x * LANES, around[c] + x * 4);
    for (int c = 0; c < channels; c++) {
        for (int x = 0; x < count; x++) {
            const float *t = columns[c] + x * LANES, *a = around[c] + x * 4;
            const float sum = ((t[0] + t[1]) + (t[2] + t[3])) + ((t[4] + t[5]) + (t[6] + t[7]));
            const float low = smaller(smaller(a[0], a[1]), smaller(a[2], a[3]));
            const float high = larger(larger(a[0], a[1]), larger(a[2], a[3]));
            values[c][x] = smaller(larger(sum, smaller(low * (1 - SLACK), low * (1 + SLACK))),
                                   larger(high * (1 - SLACK), high * (1 + SLACK)));
        }
    }
}

INLINE void store(const Job *job, Py_ssize_t y, Py_ssize_t left, int count, int channels, float (*restrict values)[RUN]) {
    if (job->out.itemsize == sizeof(float)) {
        float *restrict out = ROW(float, job->out, y) + channels * left;
        for (int x = 0; x < count; x++)
            for (int c = 0; c < channels; c++) out[channels * x + c] = values[c][x];
    } else {
        uint16_t *restrict out = ROW(uint16_t, job->out, y) + channels * left;
        for (int x = 0; x < count; x++)
            for (int c = 0; c < channels; c++) out[channels * x + c] = (uint16_t)(int32_t)smaller(values[c][x] + 0.5f, 65535);
    }
}

INLINE void run(const Job *job) {
    const Py_ssize_t planes = job->mesh.shape[1], line = job->mesh.shape[3] << job->shift;
    const Py_ssize_t channels = job->in.shape[2], size = job->in.shape[0] * job->in.shape[1];
    float values[MOST_CHANNELS][RUN];
    if (job->in.itemsize == sizeof(float)) separate(job, 1);
    else separate(job, 0);
    memset(job->planes + channels * size, 0, LANES * sizeof(float));
    for (Py_ssize_t y = 0; y < job->out.shape[0]; y++) {
        find_places(job, y);
        for (Py_ssize_t left = 0; left < job->out.shape[1]; left += RUN) {
            const int count = (int)(job->out.shape[1] - left < RUN ? job->out.shape[1] - left : RUN);
            const int32_t *ys = job->places + job->left + left, *xs = ys + planes * line;
            if (planes < channels) interpolate(job, job->planes, 3, ys, xs, count, values);
            else
                for (Py_ssize_t c = 0; c < channels; c++)
                    interpolate(job, job->planes + c * size, 1, ys + c * line, xs + c * line, count, values + c);
            if (channels == 3) store(job, y, left, count, 3, values);
            else store(job, y, left, count, 1, values);
        }
    }
}

WIDE static void run_wide(const Job *job) { run(job); }
static void run_baseline(const Job *job) { run(job); }

static int consistent(const Job *job) {
    const Py_buffer *in = &job->in, *out = &job->out, *mesh = &job->mesh, *weights = &job->weights;
    const int shift = job->shift;
    return require(in->ndim == 3 && !strcmp(in->format, out->format) && in->shape[2] == out->shape[2] &&
                       (in->shape[2] == 1 || in->shape[2] == 3),
                   "the window and the result must have one type, and one or three channels") &&
           require(in->shape[0] > 2 * MARGIN && in->shape[1] > 2 * MARGIN && in->shape[0] < 1 << 22 &&
                       in->shape[1] < 1 << 22 && (int64_t)in->shape[0] * in->shape[1] < 1 << 27,
                   "the window must have a margin of 3, and not be huge") &&
           require(shift >= 0 && shift <= MOST_SHIFT && job->top >= 0 && job->top < 1 << shift && job->left >= 0 &&
                       job->left < 1 << shift && PyBuffer_IsContiguous(mesh, 'C') && mesh->itemsize == 4 &&
                       mesh->shape[0] == 2 && (mesh->shape[1] == 1 || mesh->shape[1] == in->shape[2]) &&
                       mesh->shape[2] == ((job->top + out->shape[0] - 1) >> shift) + 2 &&
                       mesh->shape[3] == ((job->left + out->shape[1] - 1) >> shift) + 2,
                   "the mesh must cover the result") &&
           require(PyBuffer_IsContiguous(weights, 'C') && weights->shape[0] == PHASES && weights->shape[1] == LANES,
                   "there must be 256 x 8 weights");
}

static int allocate(Job *job) {
    job->planes = malloc((job->in.shape[0] * job->in.shape[1] * job->in.shape[2] + LANES) * sizeof(float));
    job->places = calloc(job->mesh.shape[3], 2 * job->mesh.shape[1] * sizeof(int32_t) << job->shift);
    return (job->planes && job->places) || PyErr_NoMemory();
}

/* warp(window, out, mesh, weights, shift, top, left) */
static PyObject *warp(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in, *out, *mesh, *weights;
    const int ok = PyArg_ParseTuple(arguments, "OOOOiii", &in, &out, &mesh, &weights, &job.shift, &job.top, &job.left) &&
                   PyObject_GetBuffer(in, &job.in, PyBUF_RECORDS_RO) == 0 &&
                   get_rows(out, &job.out, 3, "Hf", PyBUF_WRITABLE) && get_rows(mesh, &job.mesh, 4, "il", 0) &&
                   get_rows(weights, &job.weights, 2, "f", 0) && consistent(&job) && allocate(&job);
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    free(job.planes);
    free(job.places);
    Py_buffer *views[] = {&job.in, &job.out, &job.mesh, &job.weights};
    for (int v = 0; v < 4; v++) PyBuffer_Release(views[v]);
    return ok ? Py_NewRef(Py_None) : NULL;
}

PyMethodDef filmic_warp_methods[] = {
    {"warp", warp, METH_VARARGS, "Resample a window at the places that a mesh gives; see warp.c."},
    {NULL, NULL, 0, NULL},
};
