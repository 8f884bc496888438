/* Shading and highlight repair of a window of 16-bit RGB, run by run. develop/highlights/step.py has it in NumPy. */
#include "highlights_repair.h"
#include "shuffles.h"

/* The values that are read for a run: a pixel more on each side, and then up to whole vectors. */
enum { SPAN = (3 * (RUN + 2) + 15) / 16 * 16 };

/* Values that vary smoothly over the frame. All parts are empty if there are none. */
typedef struct {
    Py_buffer nodes;        /* planes x rows x columns */
    Py_buffer down, across; /* for each row and column of the result, its place among the nodes */
} Field;

/* A field along a run, in two rows of its nodes. */
typedef struct {
    Planes upper, lower;
    Py_ssize_t row; /* the lower one, or 0 at first */
} Along;

/* What a run hands on to the one below it. */
typedef struct {
    Along shading, colors;
    int bright; /* a bit for each of the three rows around it that comes near saturation */
    /* Repaired runs of an even and an odd row, until the rows below have read what they replace. */
    union {
        uint16_t whole[3 * RUN];
        float real[3 * RUN];
    } held[2];
    int is_held[2];
} Column;

typedef struct {
    Py_buffer in, out;
    Field shading, colors;
    float ceilings[3];
    int top, left; /* of the result, in the window */
    Column *columns;
} Job;

INLINE void to_planes(const uint16_t *restrict rgb, Planes planes, int wide) {
    if (wide) planes_of_codes(rgb, planes[0], RUN);
    else EACH for (int c = 0; c < 3; c++) planes[c][x] = rgb[3 * x + c];
}

/* From three rows that begin one pixel early: the largest of each 3 x 3 values, over its ceiling. */
INLINE void find_fill(const Job *job, const uint16_t *above, const uint16_t *here, const uint16_t *below, Planes fill,
                      int wide) {
    uint16_t tall[SPAN], peaks[3 * RUN];
    for (int i = 0; i < SPAN; i++) tall[i] = higher(higher(above[i], here[i]), below[i]);
    for (int i = 0; i < 3 * RUN; i++) peaks[i] = higher(higher(tall[i], tall[i + 3]), tall[i + 6]);
    to_planes(peaks, fill, wide);
    for (int c = 0; c < 3; c++) {
        const float share = 1 / job->ceilings[c];
        EACH fill[c][x] *= share;
    }
}

/* The node before a place, and how far that is on the way to the next. */
INLINE Py_ssize_t node_at(const Py_buffer *places, Py_ssize_t index, Py_ssize_t nodes, float *share) {
    const float given = ((const float *)places->buf)[nearest(index, places->shape[0])];
    const float place = smaller(larger(given, 0), (float)(nodes - 1));
    const Py_ssize_t node = (Py_ssize_t)place < nodes - 1 ? (Py_ssize_t)place : nodes - 2;
    *share = place - node;
    return node;
}

static void follow(const Field *field, Py_ssize_t row, Py_ssize_t left, Along *along) {
    const Py_ssize_t columns = field->nodes.shape[2];
    along->row = row + 1;
    EACH {
        float share;
        const Py_ssize_t column = node_at(&field->across, left + x, columns, &share);
        for (int c = 0; c < field->nodes.shape[0]; c++) {
            const float *upper = ROW(float, field->nodes, c) + row * columns + column, *lower = upper + columns;
            along->upper[c][x] = upper[0] + share * (upper[1] - upper[0]);
            along->lower[c][x] = lower[0] + share * (lower[1] - lower[0]);
        }
    }
}

INLINE void look_up(const Field *field, Along *restrict along, Py_ssize_t y, Py_ssize_t left, Planes values) {
    float share;
    const Py_ssize_t row = node_at(&field->down, y, field->nodes.shape[1], &share);
    if (row + 1 != along->row) follow(field, row, left, along);
    for (int c = 0; c < field->nodes.shape[0]; c++)
        INDEPENDENT EACH values[c][x] = along->upper[c][x] + share * (along->lower[c][x] - along->upper[c][x]);
}

/* As 16 bits, or as floats on which those end at 1. */
INLINE void store(Planes rgb, void *restrict out, int floats, int wide) {
    float *real = out;
    uint16_t *whole = out;
    if (floats && wide) pixels_of_planes(rgb[0], 1.0f / 65535, real, RUN);
    else if (floats) EACH for (int c = 0; c < 3; c++) real[3 * x + c] = rgb[c][x] * (1.0f / 65535);
    else EACH for (int c = 0; c < 3; c++) whole[3 * x + c] = (uint16_t)(int32_t)at_most(rgb[c][x] + 0.5f, 65535);
}

INLINE void copy(const uint16_t *restrict values, void *restrict out, Py_ssize_t pixels, int floats) {
    if (floats) for (Py_ssize_t i = 0; i < 3 * pixels; i++) ((float *)out)[i] = values[i] * (1.0f / 65535);
    else memcpy(out, values, 3 * pixels * sizeof *values);
}

INLINE int is_bright(const uint16_t *values, const uint16_t *limits, int count) {
    uint16_t excess = 0;
    for (int i = 0; i < count; i++) excess |= beyond(values[i], limits[i]);
    return excess != 0;
}

/* Whether a run or the pixel on each side of it comes near saturation. Others that are close by may count too. */
INLINE int is_bright_at(const Job *job, Py_ssize_t y, Py_ssize_t left, const uint16_t *limits) {
    const Py_ssize_t first = nearest(job->left + left - 1, job->in.shape[1]), rest = 3 * (job->in.shape[1] - first);
    const uint16_t *values = ROW(uint16_t, job->in, nearest(job->top + y, job->in.shape[0])) + 3 * first;
    return rest < SPAN ? is_bright(values, limits, (int)rest) : is_bright(values, limits, SPAN); /* unrolled */
}

/* A run and a pixel on each side of it. Beyond the window's edges, its last pixels are repeated. */
INLINE const uint16_t *run_at(const Job *job, Py_ssize_t y, Py_ssize_t left, uint16_t *spare) {
    const Py_ssize_t width = job->in.shape[1], first = job->left + left - 1, missing = first < 0;
    const Py_ssize_t end = width - first < RUN + 2 ? width - first : RUN + 2;
    const uint16_t *row = ROW(uint16_t, job->in, nearest(job->top + y, job->in.shape[0]));
    if (!missing && 3 * (width - first) >= SPAN) return row + 3 * first;
    memset(spare, 0, SPAN * sizeof *spare);
    memcpy(spare + 3 * missing, row + 3 * (first + missing), 6 * (end - missing));
    if (missing) memcpy(spare, row, 6);
    if (end < RUN + 2) memcpy(spare + 3 * end, row + 3 * (width - 1), 6);
    return spare;
}

/* Every loop covers a whole run, so a pixel is rounded the same way wherever it lies. */
INLINE void repair(const Job *job, Column *column, Py_ssize_t y, Py_ssize_t left, void *out, int wide) {
    uint16_t spare[3][SPAN];
    const uint16_t *here = run_at(job, y, left, spare[1]);
    const int floats = job->out.itemsize == 4;
    Planes rgb, fill, smooth;
    to_planes(here + 3, rgb, wide);
    if (job->shading.nodes.buf) {
        look_up(&job->shading, &column->shading, y, left, smooth);
        for (int c = 0; c < 3; c++) EACH rgb[c][x] *= smooth[c][x];
    }
    if (column->bright) {
        find_fill(job, run_at(job, y - 1, left, spare[0]), here, run_at(job, y + 1, left, spare[2]), fill, wide);
        if (job->colors.nodes.buf) {
            look_up(&job->colors, &column->colors, y, left, smooth);
            borrow(rgb, fill, smooth, larger(larger(job->ceilings[0], job->ceilings[1]), job->ceilings[2]));
        } else {
            reconstruct(rgb, fill);
        }
    }
    store(rgb, out, floats, wide);
}

INLINE void run(const Job *job, int wide) {
    const Py_ssize_t height = job->out.shape[0], width = job->out.shape[1], size = 3 * job->out.itemsize;
    const int in_place = job->out.buf == ROW(uint16_t, job->in, job->top) + 3 * job->left;
    uint16_t limits[SPAN];
    for (int i = 0; i < SPAN; i++) limits[i] = (uint16_t)smaller(UNTOUCHED * job->ceilings[i % 3], 65535);
    for (Py_ssize_t y = -2; y < height + 2; y++)
        for (Py_ssize_t left = 0; left < width; left += RUN) {
            Column *column = job->columns + left / RUN;
            const Py_ssize_t count = width - left < RUN ? width - left : RUN;
            void *held = column->held + (y & 1);
            if (column->is_held[y & 1]) memcpy(ROW(char, job->out, y - 2) + size * left, held, size * count);
            column->bright = (column->bright << 1 & 7) | is_bright_at(job, y + 1, left, limits);
            if (y < 0 || y >= height) continue;
            const uint16_t *given = ROW(uint16_t, job->in, job->top + y) + 3 * job->left;
            char *out = ROW(char, job->out, y) + size * left;
            const int changes = column->bright || job->shading.nodes.buf, waits = in_place || count < RUN;
            column->is_held[y & 1] = changes && waits;
            if (changes) repair(job, column, y, left, waits ? held : out, wide);
            else if (!in_place) copy(given + 3 * left, out, count, size == 12);
        }
}

WIDE static void run_wide(const Job *job) { run(job, 1); }
static void run_baseline(const Job *job) { run(job, 0); }

static int get_field(PyObject *given, Field *field, int planes, const Py_buffer *out) {
    const Py_buffer *nodes = &field->nodes;
    PyObject *parts[3];
    return given == Py_None ||
           (PyArg_Parse(given, "(OOO)", parts, parts + 1, parts + 2) && get_rows(parts[0], &field->nodes, 3, "f", 0) &&
            get_rows(parts[1], &field->down, 1, "f", 0) && get_rows(parts[2], &field->across, 1, "f", 0) &&
            require(nodes->shape[0] == planes && nodes->shape[1] >= 2 && nodes->shape[2] >= 2 &&
                        field->down.shape[0] == out->shape[0] && field->across.shape[0] == out->shape[1],
                    "the gains and colours must cover the result"));
}

static int consistent(const Job *job) {
    const Py_ssize_t *in = job->in.shape, *out = job->out.shape;
    return require(in[2] == 3 && out[2] == 3 && job->top >= 0 && job->top + out[0] <= in[0] && job->left >= 0 &&
                       job->left + out[1] <= in[1],
                   "the result must be RGB, and lie in the window");
}

/* highlights(window, out, top, left, ceilings, shading, colors). Each field is (nodes, down, across), or None.
 * `out` may be that very part of the window, and then only what changes is written. */
static PyObject *highlights(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in, *out, *shading, *colors;
    const int ok = PyArg_ParseTuple(arguments, "OOii(fff)OO", &in, &out, &job.top, &job.left, job.ceilings,
                                    job.ceilings + 1, job.ceilings + 2, &shading, &colors) &&
                   get_rows(in, &job.in, 3, "H", 0) && get_rows(out, &job.out, 3, "Hf", PyBUF_WRITABLE) &&
                   consistent(&job) && get_field(shading, &job.shading, 3, &job.out) &&
                   get_field(colors, &job.colors, 4, &job.out) &&
                   (job.columns = zeroed((job.out.shape[1] / RUN + 1) * sizeof(Column)));
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    free(job.columns);
    return finish(ok, (Py_buffer *[]){&job.in, &job.out, &job.shading.nodes, &job.shading.down, &job.shading.across,
                                      &job.colors.nodes, &job.colors.down, &job.colors.across, NULL});
}

PyMethodDef filmic_highlights_methods[] = {
    {"highlights", highlights, METH_VARARGS, "Shade a window and repair its highlights; see highlights.c."},
    {NULL, NULL, 0, NULL},
};
