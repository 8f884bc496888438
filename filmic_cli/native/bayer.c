/* Bayer demosaicing. develop/bayer.py explains the steps, and has them in NumPy.
 *
 * The window is cut into strips narrow enough for the cache, and each row of a strip passes through all
 * the steps, every step a few rows behind the one before. A row keeps its even and its odd columns apart,
 * so each loop runs over consecutive sites of one colour and vectorises. */
#include "native.h"

enum {
    REACH = 9,            /* how far away a site can be and still affect a pixel */
    MARGIN = 10,          /* sites on each side of a window, and of a strip, that are read but not written */
    PAIRS = 272,          /* the most pairs of columns in a strip, margins included */
    PAD = 8,              /* lets loops look past both ends of a row */
    RING = 16,            /* rows remembered */
};

#define PEDESTAL 32.0f
#define CALM 0.025f

/* Two 16-bit values are moved as one word, which spares the shuffles. These shifts give their order in memory. */
enum { FIRST = PY_LITTLE_ENDIAN ? 0 : 16, SECOND = 16 - FIRST };

typedef float Plane[RING][2][PAD + PAIRS + PAD];

typedef struct {
    Plane root, across, down, change_across, change_down, trust_across, trust_down, own, other;
    float pixels[3][2][PAD + PAIRS + PAD];
    uint16_t light[3][2 * PAIRS];
    int pairs;
} Work;

typedef struct {
    Py_buffer window, rgb;
    int red_row, red_column;
    float black[2][2], scale[2][2];
} Image;

/* Inside EACH_SITE: the value `dy` rows and `dx` columns from the site in row `y` and column 2 i + `odd`. */
#define EACH_SITE INDEPENDENT for (int i = PAD, end = PAD + (w->pairs & ~7); i < end; i++)
#define AT(plane, dy, dx) w->plane[(y + (dy)) & (RING - 1)][(odd + (dx)) & 1][i + ((odd + (dx)) >> 1)]

INLINE void load(Work *restrict w, const Image *image, Py_ssize_t y, Py_ssize_t left, int width) {
    const uint16_t *counts = ROW(uint16_t, image->window, y) + left;
    announce((const char *)counts + 2 * image->window.strides[0], width * sizeof *counts);
    const float black[2] = {image->black[y & 1][0], image->black[y & 1][1]};
    const float scale[2] = {image->scale[y & 1][0], image->scale[y & 1][1]};
    const int odd = 0;
    for (int i = PAD; i < PAD + width / 2; i++) {
        uint32_t both;
        memcpy(&both, counts + 2 * (i - PAD), sizeof both);
        AT(root, 0, 0) = sqrtf(positive((int32_t)(both >> FIRST & 0xFFFF) - black[0]) * scale[0] + PEDESTAL);
        AT(root, 0, 1) = sqrtf(positive((int32_t)(both >> SECOND & 0xFFFF) - black[1]) * scale[1] + PEDESTAL);
    }
}

INLINE void find_differences(Work *restrict w, Py_ssize_t y, int odd, float sign) {
    EACH_SITE {
        const float here = AT(root, 0, 0);
        AT(across, 0, 0) = sign * (0.5f * (AT(root, 0, -1) + AT(root, 0, 1) - here)
                                   - 0.25f * (AT(root, 0, -2) + AT(root, 0, 2)));
        AT(down, 0, 0) = sign * (0.5f * (AT(root, -1, 0) + AT(root, 1, 0) - here)
                                 - 0.25f * (AT(root, -2, 0) + AT(root, 2, 0)));
    }
}

INLINE void find_changes(Work *restrict w, Py_ssize_t y, int odd) {
    EACH_SITE {
        AT(change_across, 0, 0) = fabsf(AT(across, -1, 1) - AT(across, -1, -1))
                                  + fabsf(AT(across, 0, 1) - AT(across, 0, -1))
                                  + fabsf(AT(across, 1, 1) - AT(across, 1, -1));
    }
    EACH_SITE {
        AT(change_down, 0, 0) = fabsf(AT(down, 1, -1) - AT(down, -1, -1))
                                + fabsf(AT(down, 1, 0) - AT(down, -1, 0))
                                + fabsf(AT(down, 1, 1) - AT(down, -1, 1));
    }
}

INLINE void find_trust(Work *restrict w, Py_ssize_t y, int odd) {
    EACH_SITE {
        const float change = CALM + AT(change_across, 0, -2) + AT(change_across, 0, -1)
                             + AT(change_across, 0, 0) + AT(change_across, 0, 1) + AT(change_across, 0, 2);
        AT(trust_across, 0, 0) = 1 / (change * change);
    }
    EACH_SITE {
        const float change = CALM + AT(change_down, -2, 0) + AT(change_down, -1, 0) + AT(change_down, 0, 0)
                             + AT(change_down, 1, 0) + AT(change_down, 2, 0);
        AT(trust_down, 0, 0) = 1 / (change * change);
    }
}

/* The mean of a value from each side of a site, weighted by the trust in that side. */
#define BLEND(west, east, north, south)                                                     \
    ((AT(trust_across, 0, -2) * (west) + AT(trust_across, 0, 2) * (east)                    \
      + AT(trust_down, -2, 0) * (north) + AT(trust_down, 2, 0) * (south))                   \
     / (AT(trust_across, 0, -2) + AT(trust_across, 0, 2) + AT(trust_down, -2, 0) + AT(trust_down, 2, 0)))

#define TOWARDS(plane, dy, dx) \
    (0.56f * AT(plane, 0, 0) + 0.35f * AT(plane, dy, dx) + 0.09f * AT(plane, 2 * (dy), 2 * (dx)))

INLINE void find_own(Work *restrict w, Py_ssize_t y, int odd) {
    EACH_SITE {
        AT(own, 0, 0) =
            BLEND(TOWARDS(across, 0, -1), TOWARDS(across, 0, 1), TOWARDS(down, -1, 0), TOWARDS(down, 1, 0));
    }
}

INLINE void find_other(Work *restrict w, Py_ssize_t y, int odd) {
    EACH_SITE AT(other, 0, 0) = 0.25f * (AT(own, -1, -1) + AT(own, -1, 1) + AT(own, 1, -1) + AT(own, 1, 1));
}

/* `pixels` holds the colour that this row has sites of, then green, then the third colour. */
INLINE void finish_colored_sites(Work *restrict w, Py_ssize_t y, int odd) {
    EACH_SITE {
        const float green = AT(root, 0, 0) + AT(own, 0, 0);
        w->pixels[0][odd][i] = AT(root, 0, 0);
        w->pixels[1][odd][i] = green;
        w->pixels[2][odd][i] = green - AT(other, 0, 0);
    }
}

INLINE void finish_green_sites(Work *restrict w, Py_ssize_t y, int odd) {
    EACH_SITE {
        const float green = AT(root, 0, 0);
        w->pixels[0][odd][i] =
            green - BLEND(AT(own, 0, -1), AT(own, 0, 1), AT(other, -1, 0), AT(other, 1, 0));
        w->pixels[1][odd][i] = green;
        w->pixels[2][odd][i] =
            green - BLEND(AT(other, 0, -1), AT(other, 0, 1), AT(own, -1, 0), AT(own, 1, 0));
    }
}

INLINE uint32_t square(float root) {
    root = at_most(positive(root), 300);
    return (uint32_t)within((int32_t)(root * root - (PEDESTAL - 0.5f)), 0, 65535);
}

/* Turns `pixels` into `count` pixels of RGB. */
INLINE void store(Work *restrict w, uint16_t *restrict rgb, int count, int is_red_row) {
    float(*red)[PAD + PAIRS + PAD] = w->pixels[is_red_row ? 0 : 2], (*blue)[PAD + PAIRS + PAD] = w->pixels[is_red_row ? 2 : 0];
    INDEPENDENT for (int pair = 0; pair < count / 2; pair++) {
        const int i = PAD + MARGIN / 2 + pair;
        const uint32_t words[3] = {
            square(red[0][i]) << FIRST | square(w->pixels[1][0][i]) << SECOND,
            square(blue[0][i]) << FIRST | square(red[1][i]) << SECOND,
            square(w->pixels[1][1][i]) << FIRST | square(blue[1][i]) << SECOND,
        };
        memcpy(rgb + 6 * pair, words, 4), memcpy(rgb + 6 * pair + 2, words + 1, 4), memcpy(rgb + 6 * pair + 4, words + 2, 4);
    }
}

/* One step down a strip: take in row `y + REACH` and finish row `y`. `odd` is 1 if the red or blue sites of
 * row `y` are in odd columns. It is a constant wherever this is inlined, which fixes all the offsets. */
INLINE void advance(Work *restrict w, Py_ssize_t y, int odd) {
    find_differences(w, y + 7, !odd, 1);
    find_differences(w, y + 7, odd, -1);
    find_changes(w, y + 6, 0);
    find_changes(w, y + 6, 1);
    find_trust(w, y + 4, 0);
    find_trust(w, y + 4, 1);
    find_own(w, y + 2, odd);
    find_other(w, y + 1, !odd);
    finish_colored_sites(w, y, odd);
    finish_green_sites(w, y, !odd);
}

INLINE void run(Work *restrict w, const Image *image) {
    const Py_ssize_t height = image->rgb.shape[0], width = image->rgb.shape[1], widest = 2 * (PAIRS - MARGIN);
    const Py_ssize_t strips = (width + widest - 1) / widest, step = 2 * ((width / 2 + strips - 1) / strips);
    for (Py_ssize_t left = 0; left < width; left += step) {
        const int count = (int)(width - left < step ? width - left : step);
        w->pairs = (count / 2 + MARGIN + 7) & ~7; /* whole vectors */
        for (Py_ssize_t y = MARGIN - 2 * REACH; y < MARGIN + height; y++) {
            const int is_red_row = (y & 1) == image->red_row;
            load(w, image, y + REACH, left, count + 2 * MARGIN);
            if (is_red_row == image->red_column)
                advance(w, y, 1);
            else
                advance(w, y, 0);
            if (y >= MARGIN) store(w, ROW(uint16_t, image->rgb, y - MARGIN) + 3 * left, count, is_red_row);
        }
    }
}

WIDE static void run_wide(Work *w, const Image *image) { run(w, image); }
static void run_baseline(Work *w, const Image *image) { run(w, image); }

INLINE uint16_t rounded(float light) { return (uint16_t)(int32_t)at_most(positive(light + 0.5f), 65535); }

/* Red or blue at the centres of a row of blocks, from the four sites of that colour around each. */
INLINE void centre(const Image *image, Py_ssize_t block_row, Py_ssize_t left, int count, int y, int x,
                   uint16_t *restrict out) {
    const uint16_t *near = ROW(uint16_t, image->window, 2 * block_row + 2 + y) + 2 * left + x;
    const uint16_t *far = ROW(uint16_t, image->window, 2 * block_row + (y ? 1 : 4)) + 2 * left + x;
    const float black = 16 * image->black[y][x], scale = image->scale[y][x] / 16;
    int32_t tall[PAIRS + 2];
    for (int i = 0; i < count + 2; i++) tall[i] = 3 * near[2 * i] + far[2 * i];
    const int32_t *beside = tall + (x ? 0 : 2);
    for (int i = 0; i < count; i++) out[i] = rounded((3 * tall[i + 1] + beside[i] - black) * scale);
}

INLINE void halve_all(Work *restrict w, const Image *image) {
    const int y = image->red_row, x = image->red_column;
    const float black[2] = {image->black[y][!x], image->black[!y][x]};
    const float scale[2] = {image->scale[y][!x] / 2, image->scale[!y][x] / 2};
    for (Py_ssize_t row = 0; row < image->rgb.shape[0]; row++) {
        for (Py_ssize_t left = 0; left < image->rgb.shape[1]; left += PAIRS) {
            const int count = (int)(image->rgb.shape[1] - left < PAIRS ? image->rgb.shape[1] - left : PAIRS);
            centre(image, row, left, count, y, x, w->light[0]);
            centre(image, row, left, count, !y, !x, w->light[2]);
            const uint16_t *first = ROW(uint16_t, image->window, 2 * row + 2 + y) + 2 * left + 2 + !x;
            const uint16_t *second = ROW(uint16_t, image->window, 2 * row + 2 + !y) + 2 * left + 2 + x;
            for (int i = 0; i < count; i++)
                w->light[1][i] = rounded((first[2 * i] - black[0]) * scale[0] + (second[2 * i] - black[1]) * scale[1]);
            uint16_t *restrict rgb = ROW(uint16_t, image->rgb, row) + 3 * left;
            for (int i = 0; i < count; i++)
                for (int channel = 0; channel < 3; channel++) rgb[3 * i + channel] = w->light[channel][i];
        }
    }
}

WIDE static void halve_wide(Work *w, const Image *image) { halve_all(w, image); }
static void halve_baseline(Work *w, const Image *image) { halve_all(w, image); }

/* The arguments are (window, rgb, (red_row, red_column), black, scale). The last two have four numbers each, for
 * the sites of the first 2 x 2 block in reading order. Each pixel of `rgb` spans `step` sites. */
static PyObject *call(PyObject *arguments, void (*fill)(Work *, const Image *), int step, int margin) {
    PyObject *window, *rgb;
    Image image = {0};
    const Py_buffer *in = &image.window, *out = &image.rgb;
    const int ok = PyArg_ParseTuple(arguments, "OO(pp)(ffff)(ffff)", &window, &rgb, &image.red_row, &image.red_column,
                              &image.black[0][0], &image.black[0][1], &image.black[1][0], &image.black[1][1],
                              &image.scale[0][0], &image.scale[0][1], &image.scale[1][0], &image.scale[1][1]) &&
             get_rows(window, &image.window, 2, "H", 0) && get_rows(rgb, &image.rgb, 3, "H", PyBUF_WRITABLE) &&
             require(in->shape[0] == step * out->shape[0] + 2 * margin &&
                         in->shape[1] == step * out->shape[1] + 2 * margin && in->shape[1] % 2 == 0 &&
                         out->shape[2] == 3,
                     "the result must be RGB of whole blocks, and the window must have a margin around it");
    void *memory = ok ? zeroed(sizeof(Work) + CACHE_LINE) : NULL;
    if (memory) {
        Py_BEGIN_ALLOW_THREADS
        fill(aligned(memory), &image);
        Py_END_ALLOW_THREADS
        free(memory);
    }
    return finish(memory != NULL, (Py_buffer *[]){&image.window, &image.rgb, NULL});
}

static PyObject *demosaic(PyObject *module, PyObject *arguments) {
    return call(arguments, has_wide() ? run_wide : run_baseline, 1, MARGIN);
}

static PyObject *halve(PyObject *module, PyObject *arguments) {
    return call(arguments, has_wide() ? halve_wide : halve_baseline, 2, 2);
}

PyMethodDef filmic_bayer_methods[] = {
    {"demosaic", demosaic, METH_VARARGS, "Demosaic a window of a Bayer mosaic; see bayer.c."},
    {"halve", halve, METH_VARARGS, "Make a pixel of each block of a Bayer mosaic; see bayer.c."},
    {NULL, NULL, 0, NULL},
};
