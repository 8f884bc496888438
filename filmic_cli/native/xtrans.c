/* X-Trans demosaicing. develop/demosaic/xtrans.py explains the steps, works out the filters, and has it all in NumPy.
 *
 * The window is cut into strips narrow enough for the cache. A row keeps the six columns of a block apart, so
 * each loop runs over consecutive sites that share their filters, and vectorises. */
#include "lanes.h"

enum {
    MARGIN = 6,   /* one block */
    REACH = 3,    /* of the taps */
    BLOCKS = 144, /* the most across a strip, margins included */
    PAD = 8,      /* lets loops look past both ends of a row */
    LENGTH = PAD + BLOCKS + PAD,
    TAPS = 37,
    MISFIT_TAPS = 21,
    DIRECTIONS = 4,
};

#define PEDESTAL 32.0f
#define CALM 0.01f

typedef struct {
    float root[8][6][LENGTH], error[4][DIRECTIONS][6][LENGTH], tall[DIRECTIONS][6][LENGTH];
    float guess[2 * DIRECTIONS][LENGTH];
    uint32_t light[6][3][LENGTH];
    int32_t rows[TAPS], columns[6][TAPS]; /* of the taps */
    int blocks;
} Work;

typedef struct {
    Py_buffer window, rgb, pattern, levels, taps, guesses, misfits;
} Job;

#define EACH_BLOCK for (int i = PAD, end = PAD + (w->blocks & -LANES); i < end; i++)
#define BESIDE(row, x) ((row)[((x) + 6) % 6] + ((x) + 6) / 6 - 1)

INLINE void load(Work *restrict w, const Job *job, Py_ssize_t y, Py_ssize_t left, int blocks) {
    const uint16_t *counts = ROW(uint16_t, job->window, y) + left;
    const float *black = ROW(float, job->levels, 0) + 6 * (y % 6), *scale = ROW(float, job->levels, 1) + 6 * (y % 6);
    announce((const char *)counts + job->window.strides[0], 12 * blocks);
    INDEPENDENT for (int i = 0; i < blocks; i++)
        for (int x = 0; x < 6; x += 2) {
            uint32_t both;
            memcpy(&both, counts + 6 * i + x, sizeof both);
            w->root[y & 7][x][PAD + i] = (float)(int32_t)(both >> FIRST & 0xFFFF);
            w->root[y & 7][x + 1][PAD + i] = (float)(int32_t)(both >> SECOND & 0xFFFF);
        }
    for (int x = 0; x < 6; x++) {
        float *restrict root = w->root[y & 7][x];
        const float floor = black[x], gain = scale[x];
        EACH_BLOCK root[i] = sqrtf(positive(root[i] - floor) * gain + PEDESTAL);
    }
}

/* Where each tap lies in a row of roots, for each column of a block. */
INLINE void place_taps(Work *w, const Job *job) {
    const int32_t *tap = job->taps.buf;
    for (int t = 0; t < TAPS; t++, tap += 2) {
        w->rows[t] = tap[0];
        for (int x = 0; x < 6; x++) w->columns[x][t] = (int32_t)(BESIDE(w->root[0], x + tap[1]) - w->root[0][0]);
    }
}

INLINE void find_neighbours(const Work *w, Py_ssize_t y, int x, int32_t *restrict near, int taps) {
    for (int t = 0; t < taps; t++) near[t] = (((int32_t)y + w->rows[t]) & 7) * 6 * LENGTH + w->columns[x][t];
}

/* Four filters at once, over up to three vectors of sites, which keeps twelve sums in registers. */
INLINE void weigh_some(const float *roots, const int32_t *near, const float *weights, int taps, int filters,
                       float *restrict out, int stride, int vectors) {
    Lanes sums[4][3] = {0};
    for (int t = 0; t < taps; t++)
        for (int k = 0; k < 4; k++)
            for (int v = 0; v < vectors; v++)
                add_scaled(&sums[k][v], roots + near[t] + v * LANES, weights[t * filters + k]);
    for (int k = 0; k < 4; k++)
        for (int v = 0; v < vectors; v++) store_lanes(out + k * stride + v * LANES, &sums[k][v]);
}

INLINE void weigh(const Work *w, const int32_t *near, const float *weights, int taps, int filters,
                  float *restrict out, int stride) {
    for (int i = PAD, end = PAD + w->blocks; i < end; i += 3 * LANES) {
        if (end - i > 2 * LANES) weigh_some(w->root[0][0] + i, near, weights, taps, filters, out + i, stride, 3);
        else weigh_some(w->root[0][0] + i, near, weights, taps, filters, out + i, stride, 2);
    }
}

INLINE void find_errors(Work *restrict w, const Job *job, Py_ssize_t y) {
    for (int x = 0; x < 6; x++) {
        int32_t near[TAPS];
        find_neighbours(w, y, x, near, MISFIT_TAPS);
        weigh(w, near, ROW(float, job->misfits, 6 * (y % 6) + x), MISFIT_TAPS, DIRECTIONS, w->error[y & 3][0][x],
              6 * LENGTH);
    }
}

INLINE uint32_t square(float root) {
    root = at_most(positive(root), 300);
    return (uint32_t)within((int32_t)(root * root - (PEDESTAL - 0.5f)), 0, 65535);
}

INLINE void blend(Work *restrict w, const Job *job, Py_ssize_t y, int x) {
    const float *weights = ROW(float, job->guesses, 6 * (y % 6) + x);
    int32_t near[TAPS];
    find_neighbours(w, y, x, near, TAPS);
    for (int k = 0; k < 2 * DIRECTIONS; k += 4) weigh(w, near, weights + k, TAPS, 2 * DIRECTIONS, w->guess[k], LENGTH);
    const int own = ROW(uint8_t, job->pattern, y % 6)[x];
    const float *left = BESIDE(w->tall[0], x - 1), *here = w->tall[0][x], *right = BESIDE(w->tall[0], x + 1);
    const float *root = w->root[y & 7][x];
    uint32_t *colours[3] = {w->light[x][own % 3], w->light[x][(own + 1) % 3], w->light[x][(own + 2) % 3]};
    INDEPENDENT EACH_BLOCK {
        float total = 0, second = 0, third = 0;
        for (int k = 0; k < DIRECTIONS; k++) {
            const int at = k * 6 * LENGTH + i;
            float trust = 1 / (left[at] + here[at] + right[at] + CALM);
            trust *= trust;
            trust *= trust;
            total += trust;
            second += trust * w->guess[2 * k][i];
            third += trust * w->guess[2 * k + 1][i];
        }
        total = 1 / total;
        colours[0][i] = square(root[i]);
        colours[1][i] = square(second * total);
        colours[2][i] = square(third * total);
    }
}

INLINE void finish_row(Work *restrict w, const Job *job, Py_ssize_t y, uint16_t *restrict rgb, int blocks) {
    const float *above = w->error[(y - 1) & 3][0][0], *here = w->error[y & 3][0][0], *below = w->error[(y + 1) & 3][0][0];
    float *restrict tall = w->tall[0][0];
    for (int at = 0; at < DIRECTIONS * 6 * LENGTH; at += LENGTH)
        EACH_BLOCK tall[at + i] = fabsf(above[at + i]) + fabsf(here[at + i]) + fabsf(below[at + i]);
    for (int x = 0; x < 6; x++) {
        announce(rgb + 3 * blocks * x, 6 * blocks);
        blend(w, job, y, x);
    }
    for (int x = 0; x < 6; x += 2) { /* the six values of two pixels, as three words */
        const uint32_t *values = w->light[x][0];
        uint32_t words[BLOCKS][4];
#define WORD(k) words[i - PAD][k] = values[2 * k * LENGTH + i] << FIRST | values[(2 * k + 1) * LENGTH + i] << SECOND
        EACH_BLOCK WORD(0), WORD(1), words[i - PAD][3] = WORD(2);
        for (int i = 0; i < blocks; i++) memcpy(rgb + 18 * i + 3 * x, words[i + 1], 12);
    }
}

INLINE void run(Work *restrict w, const Job *job) {
    const Py_ssize_t height = job->rgb.shape[0], across = job->rgb.shape[1] / 6;
    place_taps(w, job);
    for (Py_ssize_t first = 0; first < across; first += BLOCKS - 2) {
        const int blocks = (int)(across - first < BLOCKS - 2 ? across - first : BLOCKS - 2);
        w->blocks = (int)whole_vectors(blocks + 2);
        for (Py_ssize_t y = MARGIN - 2 * REACH; y < MARGIN + height; y++) {
            load(w, job, y + REACH, 6 * first, blocks + 2);
            if (y + 1 >= MARGIN - 1) find_errors(w, job, y + 1);
            if (y >= MARGIN) finish_row(w, job, y, ROW(uint16_t, job->rgb, y - MARGIN) + 18 * first, blocks);
        }
    }
}

WIDE static void run_wide(Work *w, const Job *job) { run(w, job); }
static void run_baseline(Work *w, const Job *job) { run(w, job); }

static int has_shape(const Py_buffer *view, Py_ssize_t a, Py_ssize_t b, Py_ssize_t c) {
    return view->shape[0] == a && view->shape[1] == b && (view->ndim < 3 || view->shape[2] == c);
}

static int consistent(const Job *job) {
    const Py_ssize_t height = job->rgb.shape[0], width = job->rgb.shape[1];
    int fits = has_shape(&job->pattern, 6, 6, 0) && has_shape(&job->levels, 2, 6, 6) &&
               has_shape(&job->taps, TAPS, 2, 0) && PyBuffer_IsContiguous(&job->taps, 'C') &&
               job->taps.itemsize == 4 && has_shape(&job->guesses, 36, TAPS, 2 * DIRECTIONS) &&
               has_shape(&job->misfits, 36, MISFIT_TAPS, DIRECTIONS);
    for (int t = 0; fits && t < 2 * TAPS; t++) {
        const int32_t distance = ((const int32_t *)job->taps.buf)[t];
        fits = distance >= -REACH && distance <= REACH;
    }
    return require(fits, "the filters must be those of a 6 x 6 pattern") &&
           require(has_shape(&job->window, height + 2 * MARGIN, width + 2 * MARGIN, 0) && width % 6 == 0 &&
                       job->rgb.shape[2] == 3,
                   "the result must be RGB of whole blocks, and the window must have a margin around it");
}

/* xtrans(window, rgb, pattern, (black, scale), taps, guesses, misfits) */
static PyObject *xtrans(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *o[7];
    const int ok = PyArg_ParseTuple(arguments, "OOOOOOO", o, o + 1, o + 2, o + 3, o + 4, o + 5, o + 6) &&
             get_rows(o[0], &job.window, 2, "H", 0) && get_rows(o[1], &job.rgb, 3, "H", PyBUF_WRITABLE) &&
             get_rows(o[2], &job.pattern, 2, "B", 0) && get_rows(o[3], &job.levels, 3, "f", 0) &&
             get_rows(o[4], &job.taps, 2, "il", 0) && get_rows(o[5], &job.guesses, 3, "f", 0) &&
             get_rows(o[6], &job.misfits, 3, "f", 0) && consistent(&job);
    void *memory = ok ? zeroed(sizeof(Work) + CACHE_LINE) : NULL;
    if (memory) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(aligned(memory), &job);
        Py_END_ALLOW_THREADS
        free(memory);
    }
    return finish(memory != NULL, (Py_buffer *[]){&job.window, &job.rgb, &job.pattern, &job.levels, &job.taps,
                                                &job.guesses, &job.misfits, NULL});
}

PyMethodDef filmic_xtrans_methods[] = {
    {"xtrans", xtrans, METH_VARARGS, "Demosaic a window of an X-Trans mosaic; see xtrans.c."},
    {NULL, NULL, 0, NULL},
};
