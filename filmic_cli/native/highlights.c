/* Shading and highlight repair of 16-bit RGB. develop/highlights/ explains it, and has it in NumPy. */
#include "denoise.h"
#include "shuffles.h"

enum {
    RUN = 64, /* pixels of a row that are repaired or passed over together */
    AHEAD = 2, /* rows by which memory is announced */
};

#define SECOND_FADES 0.4f
#define UNTOUCHED 0.75f
#define SUSPECT 0.86f
#define CLIPPED 0.935f
#define WHITENS 0.6f
#define DOUBTED 1.2f
#define GIVEN_UP 1.9f
#define TINY 1e-12f

#define EACH for (int x = 0; x < RUN; x++)

/* Values that vary smoothly over the frame. All parts are empty if there are none. */
typedef struct {
    Py_buffer nodes;        /* planes x rows x columns */
    Py_buffer down, across; /* for each row and column of the result, its place among the nodes */
} Field;

typedef struct {
    Py_buffer in, out;
    Field shading, colors;
    float ceilings[3];
    int top, left; /* of the result, in the window */
} Job;

typedef float Planes[4][RUN]; /* red, green and blue; and among colours, the most that they may fade */

INLINE float between(float value, float start, float stop) {
    const float t = at_most(positive((value - start) * (1 / (stop - start))), 1);
    return t * t * (3 - 2 * t);
}

INLINE float ramp(float fill, float start) { return between(fill, start, CLIPPED); }

INLINE float carried(float value, float fill, float second, float third) {
    return value + ramp(fill, SUSPECT) * positive(sqrtf(second * third) - value);
}

/* A field along a run, in one row of its nodes and in the next. */
typedef struct {
    Planes upper, lower;
    Py_ssize_t row;
} Along;

INLINE void to_planes(const uint16_t *restrict rgb, Planes planes, int wide) {
    if (wide) planes_of_codes(rgb, planes[0], RUN);
    else EACH for (int c = 0; c < 3; c++) planes[c][x] = rgb[3 * x + c];
}

/* From three rows that begin one pixel early: the largest of each 3 x 3 values, over its ceiling. */
INLINE void find_fill(const Job *job, const uint16_t *const *rows, Planes fill, int wide) {
    uint16_t tall[3 * (RUN + 2)], peaks[3 * RUN];
    for (int i = 0; i < 3 * (RUN + 2); i++) tall[i] = higher(higher(rows[0][i], rows[1][i]), rows[2][i]);
    for (int i = 0; i < 3 * RUN; i++) peaks[i] = higher(higher(tall[i], tall[i + 3]), tall[i + 6]);
    to_planes(peaks, fill, wide);
    for (int c = 0; c < 3; c++) {
        const float share = 1 / job->ceilings[c];
        EACH fill[c][x] *= share;
    }
}

/* What two channels say of the third, in the borrowed colour or as if neutral. `level` is `light` over that colour. */
INLINE float estimate(const float *light, const float *level, const float *clipped, int a, int b, float color) {
    const float highest = larger(level[a], level[b]), brightest = larger(light[a], light[b]);
    const float first = level[a] + clipped[a] * (highest - level[a]), second = level[b] + clipped[b] * (highest - level[b]);
    const float borrowed = sqrtf(first * second) * color;
    const float neutral =
        sqrtf((light[a] + clipped[a] * (brightest - light[a])) * (light[b] + clipped[b] * (brightest - light[b])));
    return borrowed + between(highest / smaller(first, second), DOUBTED, GIVEN_UP) * (neutral - borrowed);
}

INLINE void borrow(Planes rgb, Planes fill, Planes colors, float blown) {
    INDEPENDENT EACH {
        float light[3], level[3], clipped[3];
        for (int c = 0; c < 3; c++) {
            light[c] = no_less(rgb[c][x], TINY);
            level[c] = light[c] / colors[c][x];
            clipped[c] = ramp(fill[c][x], SUSPECT);
        }
#define REBUILT(c, a, b) rgb[c][x] + clipped[c] * positive(estimate(light, level, clipped, a, b, colors[c][x]) - rgb[c][x])
        const float red = REBUILT(0, 1, 2), green = REBUILT(1, 0, 2), blue = REBUILT(2, 0, 1);
        const float fade = colors[3][x] * ramp(smaller(smaller(fill[0][x], fill[1][x]), fill[2][x]), WHITENS) *
                           ramp(larger(larger(fill[0][x], fill[1][x]), fill[2][x]), UNTOUCHED);
        const float mean = 0.25f * (red + blue) + 0.5f * green;
        const float white = larger(mean, smaller(larger(larger(red, green), blue), blown)) + TINY, kept = white * (1 - fade);
        rgb[0][x] = red * white / (kept + fade * larger(red, TINY));
        rgb[1][x] = green * white / (kept + fade * larger(green, TINY));
        rgb[2][x] = blue * white / (kept + fade * larger(blue, TINY));
    }
}

INLINE void reconstruct(Planes rgb, Planes fill) {
    INDEPENDENT EACH {
        const float r = rgb[0][x], g = rgb[1][x], b = rgb[2][x];
        const float r_fill = fill[0][x], g_fill = fill[1][x], b_fill = fill[2][x];
        const float red = carried(r, r_fill, g, b), green = carried(g, g_fill, r, b);
        const float blue = carried(b, b_fill, r, g);
        const float fullest = larger(larger(r_fill, g_fill), b_fill);
        const float second = larger(smaller(r_fill, g_fill), smaller(larger(r_fill, g_fill), b_fill));
        const float fade = ramp(fullest, UNTOUCHED) * ramp(second, SECOND_FADES);
        const float top = larger(larger(red, green), blue);
        rgb[0][x] = red + fade * (top - red);
        rgb[1][x] = green + fade * (top - green);
        rgb[2][x] = blue + fade * (top - blue);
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
    along->row = row;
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
    if (row != along->row) follow(field, row, left, along);
    for (int c = 0; c < field->nodes.shape[0]; c++)
        INDEPENDENT EACH values[c][x] = along->upper[c][x] + share * (along->lower[c][x] - along->upper[c][x]);
}

/* As 16 bits, or as floats on which those end at 1. */
INLINE void store(Planes rgb, void *restrict out, int floats) {
    if (floats) EACH for (int c = 0; c < 3; c++) ((float *)out)[3 * x + c] = rgb[c][x] * (1.0f / 65535);
    else EACH for (int c = 0; c < 3; c++) ((uint16_t *)out)[3 * x + c] = (uint16_t)(int32_t)at_most(rgb[c][x] + 0.5f, 65535);
}

INLINE void copy(const uint16_t *restrict values, void *restrict out, int floats) {
    if (floats) for (int i = 0; i < 3 * RUN; i++) ((float *)out)[i] = values[i] * (1.0f / 65535);
    else memcpy(out, values, 3 * RUN * sizeof *values);
}

INLINE void find_limits(const Job *job, uint16_t *limits) {
    for (int i = 0; i < 3 * (RUN + 2); i++) limits[i] = (uint16_t)smaller(UNTOUCHED * job->ceilings[i % 3], 65535);
}

INLINE int is_bright(const uint16_t *values, const uint16_t *limits, int pixels) {
    uint16_t excess = 0;
    for (int i = 0; i < 3 * pixels; i++) excess |= beyond(values[i], limits[i]);
    return excess != 0;
}

INLINE int scan(const Job *job) {
    const Py_ssize_t width = job->in.shape[1];
    uint16_t limits[3 * (RUN + 2)];
    find_limits(job, limits);
    for (Py_ssize_t y = 0; y < job->in.shape[0]; y++)
        for (Py_ssize_t x = 0; x < width; x += RUN)
            if (is_bright(ROW(uint16_t, job->in, y) + 3 * x, limits, (int)(width - x < RUN ? width - x : RUN))) return 0;
    return 1;
}

/* A run and a pixel on each side of it. Beyond the window's edges, its last pixels are repeated. */
INLINE const uint16_t *run_at(const Job *job, Py_ssize_t y, Py_ssize_t left, uint16_t *spare) {
    const Py_ssize_t width = job->in.shape[1], first = job->left + left - 1, missing = first < 0;
    const Py_ssize_t end = width - first < RUN + 2 ? width - first : RUN + 2;
    const uint16_t *row = ROW(uint16_t, job->in, nearest(job->top + y, job->in.shape[0]));
    announce((const char *)(row + 3 * (first + missing)) + AHEAD * job->in.strides[0], 6 * (RUN + 2));
    if (!missing && end == RUN + 2) return row + 3 * first;
    memcpy(spare + 3 * missing, row + 3 * (first + missing), 6 * (end - missing));
    if (missing) memcpy(spare, row, 6);
    if (end < RUN + 2) memcpy(spare + 3 * end, row + 3 * (width - 1), 6);
    return spare;
}

/* Down one column of runs. Every loop covers a whole run, so a pixel is rounded the same way wherever it lies. */
INLINE void repair_column(const Job *job, Py_ssize_t left, const uint16_t *limits, int wide) {
    const int floats = job->out.itemsize == 4, size = floats ? 12 : 6;
    const Py_ssize_t count = job->out.shape[1] - left < RUN ? job->out.shape[1] - left : RUN;
    const float blown = larger(larger(job->ceilings[0], job->ceilings[1]), job->ceilings[2]);
    const uint16_t *rows[3] = {0};
    uint16_t edges[3][3 * (RUN + 2)] = {{0}};
    float last[3 * RUN];
    Planes rgb, fill, smooth;
    Along shading, colors;
    shading.row = colors.row = -1;
    for (Py_ssize_t y = -2, bright = 0; y < job->out.shape[0]; y++) { /* a bit for each of the three rows */
        rows[0] = rows[1], rows[1] = rows[2], rows[2] = run_at(job, y + 1, left, edges[(y + 2) % 3]);
        bright = (bright << 1 & 7) | is_bright(rows[2], limits, RUN + 2);
        if (y < 0) continue;
        char *const place = ROW(char, job->out, y) + size * left, *const out = count < RUN ? (char *)last : place;
        announce(place + AHEAD * job->out.strides[0], size * RUN);
        if (bright || job->shading.nodes.buf) {
            to_planes(rows[1] + 3, rgb, wide);
            if (job->shading.nodes.buf) {
                look_up(&job->shading, &shading, y, left, smooth);
                for (int c = 0; c < 3; c++) EACH rgb[c][x] *= smooth[c][x];
            }
            if (bright) find_fill(job, rows, fill, wide);
            if (bright && job->colors.nodes.buf) {
                look_up(&job->colors, &colors, y, left, smooth);
                borrow(rgb, fill, smooth, blown);
            } else if (bright) {
                reconstruct(rgb, fill);
            }
            store(rgb, out, floats);
        } else {
            copy(rows[1] + 3, out, floats);
        }
        if (out != place) memcpy(place, out, size * count);
    }
}

INLINE void run(const Job *job, int wide) {
    uint16_t limits[3 * (RUN + 2)];
    find_limits(job, limits);
    for (Py_ssize_t left = 0; left < job->out.shape[1]; left += RUN) repair_column(job, left, limits, wide);
}

WIDE static void run_wide(const Job *job) { run(job, 1); }
static void run_baseline(const Job *job) { run(job, 0); }
WIDE static int scan_wide(const Job *job) { return scan(job); }
static int scan_baseline(const Job *job) { return scan(job); }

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

/* highlights(window, out, top, left, ceilings, shading, colors). Each field is (nodes, down, across), or None. */
static PyObject *highlights(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in, *out, *shading, *colors;
    const int ok = PyArg_ParseTuple(arguments, "OOii(fff)OO", &in, &out, &job.top, &job.left, job.ceilings,
                                    job.ceilings + 1, job.ceilings + 2, &shading, &colors) &&
                   get_rows(in, &job.in, 3, "H", 0) && get_rows(out, &job.out, 3, "Hf", PyBUF_WRITABLE) &&
                   consistent(&job) && get_field(shading, &job.shading, 3, &job.out) &&
                   get_field(colors, &job.colors, 4, &job.out);
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    return finish(ok, (Py_buffer *[]){&job.in, &job.out, &job.shading.nodes, &job.shading.down, &job.shading.across,
                                      &job.colors.nodes, &job.colors.down, &job.colors.across, NULL});
}

/* is_dull(window, ceilings) says whether nothing in it comes near saturation. */
static PyObject *is_dull(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in;
    const int ok = PyArg_ParseTuple(arguments, "O(fff)", &in, job.ceilings, job.ceilings + 1, job.ceilings + 2) &&
                   get_rows(in, &job.in, 3, "H", 0) && require(job.in.shape[2] == 3, "the window must be RGB");
    int dull = 0;
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        dull = (has_wide() ? scan_wide : scan_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&job.in);
    return ok ? PyBool_FromLong(dull) : NULL;
}

PyMethodDef filmic_highlights_methods[] = {
    {"highlights", highlights, METH_VARARGS, "Shade a window and repair its highlights; see highlights.c."},
    {"is_dull", is_dull, METH_VARARGS, "Whether a window has no highlights to repair."},
    {NULL, NULL, 0, NULL},
};
