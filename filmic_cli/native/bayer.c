/* Bayer demosaicing. develop/demosaic/bayer.py explains the steps, and has them in NumPy.
 *
 * The window is cut into strips narrow enough for the cache, and each row of a strip passes through all
 * the steps, every step a few rows behind the one before. A row keeps its even and its odd columns apart,
 * so each loop runs over consecutive sites of one colour and vectorises. */
#include "bayer.h"

enum {
    REACH = 9,   /* how far away a site can be and still affect a pixel */
    MARGIN = 10, /* sites on each side of a strip that are read but not written */
    PAIRS = 400, /* the most pairs of columns in a strip, margins included */
    PAD = 8,     /* lets loops look past both ends of a row */
    VECTOR = 8,  /* every loop covers whole vectors, so a pixel is rounded the same way wherever it lies */
};

#define PEDESTAL 32.0f
#define BLACK_ROOT 5.6568542f /* of the pedestal */
#define CALM 0.025f
#define SCALE 4 /* `across` and `down` are kept this many times too large, which saves multiplications */

typedef float Row[2][PAD + PAIRS + PAD];

/* Each is a ring of as few rows as will do. */
typedef struct {
    Row root[16], own[4], other[4];
    Row down[8], step_down[1], change_down[8], trust_down[8];
    Row across[2], step_across[1], change_across[4], trust_across[4];
    uint16_t edge[2 * PAIRS], few[6 * VECTOR];
    int pairs;
} Work;

typedef struct {
    Py_buffer window, rgb;
    Block block;
    int top, left;
} Job;

/* Inside EACH_PAIR: the value `dy` rows and `dx` columns from the site in row `y` and column 2 i + `odd`. */
#define EACH_PAIR INDEPENDENT for (int i = PAD, end = PAD + (w->pairs & -VECTOR); i < end; i++)
#define RING(plane) (sizeof w->plane / sizeof(Row))
#define AT(plane, dy, dx) w->plane[(y + (dy)) & (RING(plane) - 1)][(odd + (dx)) & 1][i + ((odd + (dx)) >> 1)]
#define BOTH(step) step(w, y, i, 0), step(w, y, i, 1)
#define SITE Work *restrict w, Py_ssize_t y, int i, int odd

INLINE Py_ssize_t mirrored(Py_ssize_t index, Py_ssize_t length) {
    if (index >= 0 && index < length) return index;
    index = (index < 0 ? -index : index) % (length > 1 ? 2 * length - 2 : 1);
    return index < length ? index : 2 * length - 2 - index;
}

/* Beyond the window's edges its sites are mirrored. */
INLINE const uint16_t *counts_at(Work *w, const Py_buffer *window, Py_ssize_t y, Py_ssize_t left, int width) {
    const uint16_t *row = ROW(uint16_t, *window, mirrored(y, window->shape[0]));
    const Py_ssize_t length = window->shape[1], first = left < 0 ? 0 : left;
    const Py_ssize_t end = left + width < length ? left + width : length;
    announce((const char *)(row + first) + 2 * window->strides[0], width * sizeof *row);
    if (end - first == width) return row + left;
    memcpy(w->edge + (first - left), row + first, (end - first) * sizeof *row);
    for (Py_ssize_t x = left; x < first; x++) w->edge[x - left] = row[mirrored(x, length)];
    for (Py_ssize_t x = end; x < left + width; x++) w->edge[x - left] = row[mirrored(x, length)];
    return w->edge;
}

INLINE void load(Work *restrict w, const Job *job, Py_ssize_t y, Py_ssize_t left, int width) {
    const uint16_t *counts = counts_at(w, &job->window, y, left, width);
    const float black[2] = {job->block.black[y & 1][0], job->block.black[y & 1][1]};
    const float scale[2] = {job->block.scale[y & 1][0], job->block.scale[y & 1][1]};
    const int odd = 0;
    INDEPENDENT for (int i = PAD; i < PAD + width / 2; i++) {
        uint32_t both;
        memcpy(&both, counts + 2 * (i - PAD), sizeof both);
        AT(root, 0, 0) = sqrtf(positive((int32_t)(both >> FIRST & 0xFFFF) - black[0]) * scale[0] + PEDESTAL);
        AT(root, 0, 1) = sqrtf(positive((int32_t)(both >> SECOND & 0xFFFF) - black[1]) * scale[1] + PEDESTAL);
    }
}

INLINE float difference(SITE, int dy, int dx, int is_green) {
    const float near = AT(root, -dy, -dx) + AT(root, dy, dx) - AT(root, 0, 0);
    const float far = AT(root, -2 * dy, -2 * dx) + AT(root, 2 * dy, 2 * dx);
    return is_green ? far - (near + near) : (near + near) - far;
}

/* The step belongs to the row above. */
INLINE void find_down(SITE, int is_green) {
    const float here = difference(w, y, i, odd, 1, 0, is_green);
    AT(step_down, 0, 0) = fabsf(here - AT(down, -2, 0));
    AT(down, 0, 0) = here;
}

INLINE void find_across(SITE, int is_green) { AT(across, 0, 0) = difference(w, y, i, odd, 0, 1, is_green); }
INLINE void find_step_across(SITE) { AT(step_across, 0, 0) = fabsf(AT(across, 0, 1) - AT(across, 0, -1)); }

/* The steps are summed along their row first, in an order that lets the two sites of a pair share the work. */
INLINE void find_trust_down(SITE) {
    const float shared = AT(step_down, 2, -odd) + AT(step_down, 2, 1 - odd) + SCALE * CALM / 5;
    const float latest = shared + AT(step_down, 2, odd ? 1 : -1);
    const float change = latest + AT(change_down, 1, 0) + AT(change_down, 0, 0) + AT(change_down, -1, 0) +
                         AT(change_down, -2, 0);
    AT(change_down, 2, 0) = latest;
    AT(trust_down, 0, 0) = 1 / (change * change);
}

INLINE void find_trust_across(SITE) {
    const float shared = AT(step_across, 1, -1 - odd) + AT(step_across, 1, -odd) + AT(step_across, 1, 1 - odd) +
                         AT(step_across, 1, 2 - odd) + SCALE * CALM / 3;
    const float latest = shared + AT(step_across, 1, odd ? 2 : -2);
    const float change = latest + AT(change_across, 0, 0) + AT(change_across, -1, 0);
    AT(change_across, 1, 0) = latest;
    AT(trust_across, 0, 0) = 1 / (change * change);
}

/* A value from each side of a site, weighted by the trust in that side; and the sum of those weights. */
#define WEIGHTED(west, east, north, south)                                                                     \
    (AT(trust_across, 0, -2) * (west) + AT(trust_across, 0, 2) * (east) + AT(trust_down, -2, 0) * (north) + \
     AT(trust_down, 2, 0) * (south))
#define WEIGHTS (AT(trust_across, 0, -2) + AT(trust_across, 0, 2) + AT(trust_down, -2, 0) + AT(trust_down, 2, 0))
#define TOWARDS(plane, dy, dx)                                                   \
    (0.56f / SCALE * AT(plane, 0, 0) + 0.35f / SCALE * AT(plane, dy, dx) + \
     0.09f / SCALE * AT(plane, 2 * (dy), 2 * (dx)))

INLINE void find_own(SITE) {
    AT(own, 0, 0) =
        WEIGHTED(TOWARDS(across, 0, -1), TOWARDS(across, 0, 1), TOWARDS(down, -1, 0), TOWARDS(down, 1, 0)) / WEIGHTS;
}

INLINE void find_other(SITE) {
    AT(other, 0, 0) = 0.25f * (AT(own, -1, -1) + AT(own, -1, 1) + AT(own, 1, -1) + AT(own, 1, 1));
}

INLINE uint32_t square(float root) {
    root = no_less(root, BLACK_ROOT);
    return (uint32_t)(int32_t)at_most(root * root - (PEDESTAL - 0.5f), 65535);
}

/* `channel` is 0 for the colour that this row has sites of, 1 for green and 2 for the third colour. */
INLINE uint32_t light(SITE, int is_green, int channel) {
    const float here = AT(root, 0, 0);
    if (channel == is_green) return square(here);
    if (!is_green) return square(channel == 1 ? here + AT(own, 0, 0) : here + AT(own, 0, 0) - AT(other, 0, 0));
    const float sum = channel ? WEIGHTED(AT(other, 0, -1), AT(other, 0, 1), AT(own, -1, 0), AT(own, 1, 0))
                              : WEIGHTED(AT(own, 0, -1), AT(own, 0, 1), AT(other, -1, 0), AT(other, 1, 0));
    return square(here - 1 / WEIGHTS * sum);
}

INLINE void put_two(uint16_t *to, uint32_t first, uint32_t second) {
    const uint32_t both = first << FIRST | second << SECOND;
    memcpy(to, &both, sizeof both);
}

INLINE void find_pixels(Work *restrict w, Py_ssize_t y, int odd, int red, uint16_t *restrict rgb, int first,
                        int pairs) {
#define LEFT(channel) light(w, y, PAD + MARGIN / 2 + pair, 0, odd, channel)
#define RIGHT(channel) light(w, y, PAD + MARGIN / 2 + pair, 1, !odd, channel)
    INDEPENDENT for (int pair = first; pair < first + (pairs & -VECTOR); pair++) {
        const uint32_t r = LEFT(red), g = LEFT(1), b = LEFT(2 - red);
        const uint32_t next_r = RIGHT(red), next_g = RIGHT(1), next_b = RIGHT(2 - red);
        put_two(rgb + 6 * pair, r, g);
        put_two(rgb + 6 * pair + 2, b, next_r);
        put_two(rgb + 6 * pair + 4, next_g, next_b);
    }
}

/* The last vector overlaps the one before. */
INLINE void finish_row(Work *w, Py_ssize_t y, int odd, int red, uint16_t *rgb, int pairs) {
    uint16_t *to = pairs < VECTOR ? w->few : rgb;
    for (int done = 0, count = pairs < VECTOR ? VECTOR : pairs; done < count;) {
        const int first = count - done < VECTOR ? count - VECTOR : done, some = (count - first) & -VECTOR;
        find_pixels(w, y, odd, red, to, first, some);
        done = first + some;
    }
    if (to != rgb) memcpy(rgb, to, 6 * pairs * sizeof *rgb);
}

/* One step down a strip, after row `y + REACH` has been loaded. `odd` is 1 if the red or blue sites of row `y` are
 * in odd columns. It is a constant wherever this is inlined, which fixes all the offsets.
 * The first wanted row is `early` rows further down, and a step that is too far from it to matter is left out. */
INLINE void advance(Work *restrict w, Py_ssize_t row, int odd, Py_ssize_t early) {
    Py_ssize_t y;
#define IF_NEEDED(lead, reach) if (y = row + (lead), early <= (lead) + (reach))
    IF_NEEDED(7, 7) EACH_PAIR find_down(w, y, i, 0, !odd), find_down(w, y, i, 1, odd);
    IF_NEEDED(4, 8) EACH_PAIR BOTH(find_trust_down);
    IF_NEEDED(3, 3) EACH_PAIR find_across(w, y, i, 0, !odd); /* Clang does not vectorise the two together */
    IF_NEEDED(3, 3) EACH_PAIR find_across(w, y, i, 1, odd);
    IF_NEEDED(3, 3) EACH_PAIR BOTH(find_step_across);
    IF_NEEDED(2, 4) EACH_PAIR BOTH(find_trust_across);
    IF_NEEDED(2, 2) EACH_PAIR find_own(w, y, i, odd);
    IF_NEEDED(1, 1) EACH_PAIR find_other(w, y, i, !odd);
}

INLINE void run(Work *restrict w, const Job *job) {
    const Py_ssize_t height = job->rgb.shape[0], width = job->rgb.shape[1], widest = 2 * (PAIRS - MARGIN);
    const Py_ssize_t strips = (width + widest - 1) / widest, step = 2 * ((width / 2 + strips - 1) / strips);
    for (Py_ssize_t left = 0; left < width; left += step) {
        const int count = (int)(width - left < step ? width - left : step);
        w->pairs = (count / 2 + MARGIN + VECTOR - 1) & -VECTOR;
        for (Py_ssize_t y = job->top - 2 * REACH; y < job->top + height; y++) {
            const int is_red_row = (y & 1) == job->block.red_row, odd = is_red_row == job->block.red_column;
            load(w, job, y + REACH, job->left + left - MARGIN, count + 2 * MARGIN);
            odd ? advance(w, y, 1, job->top - y) : advance(w, y, 0, job->top - y);
            if (y < job->top) continue;
            uint16_t *rgb = ROW(uint16_t, job->rgb, y - job->top) + 3 * left;
            if (odd) is_red_row ? finish_row(w, y, 1, 0, rgb, count / 2) : finish_row(w, y, 1, 2, rgb, count / 2);
            else is_red_row ? finish_row(w, y, 0, 0, rgb, count / 2) : finish_row(w, y, 0, 2, rgb, count / 2);
        }
    }
}

WIDE static void run_wide(Work *w, const Job *job) { run(w, job); }
static void run_baseline(Work *w, const Job *job) { run(w, job); }

static int consistent(const Job *job) {
    const Py_ssize_t width = job->rgb.shape[1];
    return require(job->top >= 0 && job->top + job->rgb.shape[0] <= job->window.shape[0],
                   "the result's rows must lie in the window") &&
           require(job->rgb.shape[2] == 3 && width % 2 == 0 && job->left % 2 == 0 && job->left >= 0 &&
                       job->left + width <= job->window.shape[1] + 1,
                   "the result must be RGB of whole blocks that begin in the window");
}

/* demosaic(window, rgb, (red_row, red_column), black, scale, top, left)
 * `rgb` gets the window from its row `top` and column `left` on. bayer.h explains the levels. */
static PyObject *demosaic(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *window, *rgb;
    const int ok = PyArg_ParseTuple(arguments, "OO" BLOCK_FORMAT "ii", &window, &rgb, BLOCK_FIELDS(job.block),
                                    &job.top, &job.left) &&
                   get_rows(window, &job.window, 2, "H", 0) && get_rows(rgb, &job.rgb, 3, "H", PyBUF_WRITABLE) &&
                   consistent(&job);
    void *memory = ok ? zeroed(sizeof(Work) + CACHE_LINE) : NULL;
    if (memory) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(aligned(memory), &job);
        Py_END_ALLOW_THREADS
        free(memory);
    }
    return finish(memory != NULL, (Py_buffer *[]){&job.window, &job.rgb, NULL});
}

PyMethodDef filmic_bayer_methods[] = {
    {"demosaic", demosaic, METH_VARARGS, "Demosaic some rows of a Bayer mosaic; see bayer.c."},
    {"halve", filmic_halve, METH_VARARGS, "Make a pixel of each block of a Bayer mosaic; see bayer_half.c."},
    {NULL, NULL, 0, NULL},
};
