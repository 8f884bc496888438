/* Bayer demosaicing, with highlight repair. render/demosaic.py explains the steps, and has them in NumPy.
 *
 * The image is cut into strips narrow enough for the cache, and each row of a strip passes through all
 * the steps, every step a few rows behind the one before. A row keeps its even and its odd columns apart,
 * so each loop runs over consecutive sites of one colour and vectorises. */
#include "native.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    REACH = 9,            /* how far away a site can be and still affect a pixel */
    MARGIN = 16,          /* columns on each side of a strip that are worked on but not written */
    PAIRS = 272,          /* pairs of columns in a strip, margins included */
    STRIP = 2 * (PAIRS - MARGIN),
    PAD = 8,              /* lets loops look past both ends of a row */
    RING = 16,            /* rows remembered */
};

#define PEDESTAL 32.0f
#define CALM 0.025f
#define SECOND_FADES 0.4f
#define UNTOUCHED 0.75f
#define SUSPECT 0.86f
#define CLIPPED 0.935f

typedef float Plane[RING][2][PAD + PAIRS + PAD];

typedef struct {
    Plane root, across, down, change_across, change_down, trust_across, trust_down, own, other;
    float pixels[3][2][PAD + PAIRS + PAD];
    float fill[3][2 * PAIRS];
    uint16_t mirrored[2 * PAIRS], light[4][3][2 * PAIRS], repaired[3][2 * PAIRS];
    int is_bright[4];
} Work;

typedef struct {
    const char *mosaic;
    Py_ssize_t height, width, stride;
    uint16_t *rgb;
    int red_row, red_column;
    float black[2][2], scale[2][2], ceilings[3];
} Image;

/* Inside EACH_SITE: the value `dy` rows and `dx` columns from the site in row `y` and column 2 i + `odd`. */
#define EACH_SITE for (int i = PAD; i < PAD + PAIRS; i++)
#define AT(plane, dy, dx) w->plane[(y + (dy)) & (RING - 1)][(odd + (dx)) & 1][i + ((odd + (dx)) >> 1)]

INLINE Py_ssize_t mirror(Py_ssize_t index, Py_ssize_t length) {
    while (index < 0 || index >= length) index = index < 0 ? -index : 2 * (length - 1) - index;
    return index;
}

INLINE void load(Work *restrict w, const Image *image, Py_ssize_t y, Py_ssize_t left) {
    const uint16_t *row = (const uint16_t *)(image->mosaic + mirror(y, image->height) * image->stride);
    const uint16_t *counts = w->mirrored;
    if (left >= 0 && left + 2 * PAIRS <= image->width) {
        counts = row + left;
    } else {
        for (int x = 0; x < 2 * PAIRS && left + x < image->width + MARGIN; x++)
            w->mirrored[x] = row[mirror(left + x, image->width)];
    }
    const float black[2] = {image->black[y & 1][0], image->black[y & 1][1]};
    const float scale[2] = {image->scale[y & 1][0], image->scale[y & 1][1]};
    const int odd = 0;
    EACH_SITE {
        AT(root, 0, 0) = sqrtf(larger(counts[2 * (i - PAD)] - black[0], 0) * scale[0] + PEDESTAL);
        AT(root, 0, 1) = sqrtf(larger(counts[2 * (i - PAD) + 1] - black[1], 0) * scale[1] + PEDESTAL);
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

INLINE uint16_t square(float root) {
    root = larger(root, 0);
    return (uint16_t)(int32_t)smaller(larger(root * root - (PEDESTAL - 0.5f), 0), 65535);
}

/* Turns `pixels` into row `y` of `light`, and notes whether it comes near saturation. */
INLINE void find_light(Work *restrict w, const Image *image, Py_ssize_t y, int is_red_row) {
    w->is_bright[y & 3] = 0;
    for (int channel = 0; channel < 3; channel++) {
        const int from = is_red_row ? channel : 2 - channel;
        EACH_SITE {
            w->light[y & 3][channel][2 * (i - PAD)] = square(w->pixels[from][0][i]);
            w->light[y & 3][channel][2 * (i - PAD) + 1] = square(w->pixels[from][1][i]);
        }
        uint16_t peak = 0;
        for (int x = MARGIN - 1; x <= MARGIN + STRIP; x++)
            peak = w->light[y & 3][channel][x] > peak ? w->light[y & 3][channel][x] : peak;
        w->is_bright[y & 3] |= peak > UNTOUCHED * image->ceilings[channel];
    }
}

INLINE float ramp(float fill, float start) {
    const float t = smaller(larger((fill - start) * (1 / (CLIPPED - start)), 0), 1);
    return t * t * (3 - 2 * t);
}

INLINE float carried(float value, float fill, float second, float third) {
    return value + ramp(fill, SUSPECT) * larger(sqrtf(second * third) - value, 0);
}

/* Turns row `y` of `light` into `repaired`. formats/raw/highlights.py explains how. */
INLINE void reconstruct(Work *restrict w, const Image *image, Py_ssize_t y) {
    for (int channel = 0; channel < 3; channel++) {
        const uint16_t *above = w->light[(y - 1) & 3][channel], *here = w->light[y & 3][channel],
                       *below = w->light[(y + 1) & 3][channel];
        const float to_fill = 1 / image->ceilings[channel];
        for (int x = 0; x < 2 * PAIRS; x++)
            w->fill[channel][x] = larger(larger(above[x], here[x]), below[x]) * to_fill;
    }
#define FILL(channel) larger(larger(w->fill[channel][x - 1], w->fill[channel][x]), w->fill[channel][x + 1])
    for (int x = MARGIN; x < MARGIN + STRIP; x++) {
        const float r = w->light[y & 3][0][x], g = w->light[y & 3][1][x], b = w->light[y & 3][2][x];
        const float r_fill = FILL(0), g_fill = FILL(1), b_fill = FILL(2);
        const float red = carried(r, r_fill, g, b), green = carried(g, g_fill, r, b);
        const float blue = carried(b, b_fill, r, g);
        const float fullest = larger(larger(r_fill, g_fill), b_fill);
        const float second = larger(smaller(r_fill, g_fill), smaller(larger(r_fill, g_fill), b_fill));
        const float fade = ramp(fullest, UNTOUCHED) * ramp(second, SECOND_FADES);
        const float top = larger(larger(red, green), blue);
        w->repaired[0][x] = (uint16_t)(int32_t)(red + fade * (top - red) + 0.5f);
        w->repaired[1][x] = (uint16_t)(int32_t)(green + fade * (top - green) + 0.5f);
        w->repaired[2][x] = (uint16_t)(int32_t)(blue + fade * (top - blue) + 0.5f);
    }
}

INLINE void store(Work *restrict w, const Image *image, Py_ssize_t y, Py_ssize_t left) {
    const Py_ssize_t count = image->width - left < STRIP ? image->width - left : STRIP;
    const int is_bright = w->is_bright[(y - 1) & 3] || w->is_bright[y & 3] || w->is_bright[(y + 1) & 3];
    if (is_bright) reconstruct(w, image, y);
    uint16_t(*row)[2 * PAIRS] = is_bright ? w->repaired : w->light[y & 3];
    uint16_t *restrict rgb = image->rgb + 3 * (y * image->width + left);
    for (Py_ssize_t x = 0; x < count; x++) {
        rgb[3 * x] = row[0][MARGIN + x];
        rgb[3 * x + 1] = row[1][MARGIN + x];
        rgb[3 * x + 2] = row[2][MARGIN + x];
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

INLINE void run(Work *restrict w, const Image *image, Py_ssize_t top, Py_ssize_t bottom) {
    for (Py_ssize_t left = 0; left < image->width; left += STRIP) {
        for (Py_ssize_t y = top - 1 - 2 * REACH; y <= bottom; y++) {
            const int is_red_row = (y & 1) == image->red_row;
            load(w, image, y + REACH, left - MARGIN);
            if (is_red_row == image->red_column)
                advance(w, y, 1);
            else
                advance(w, y, 0);
            find_light(w, image, y, is_red_row);
            if (y > top) store(w, image, y - 1, left);
        }
    }
}

WIDE static void run_wide(Work *w, const Image *image, Py_ssize_t top, Py_ssize_t bottom) {
    run(w, image, top, bottom);
}

static void run_baseline(Work *w, const Image *image, Py_ssize_t top, Py_ssize_t bottom) {
    run(w, image, top, bottom);
}

static int holds_uint16(const Py_buffer *view, int dimensions) {
    return view->ndim == dimensions && view->format && strcmp(view->format, "H") == 0;
}

static PyObject *demosaic_buffers(Image *image, const Py_buffer *mosaic, const Py_buffer *rgb, Py_ssize_t top,
                                  Py_ssize_t bottom) {
    if (!holds_uint16(mosaic, 2) || mosaic->strides[1] != 2 || mosaic->shape[0] < 2 || mosaic->shape[1] < 2)
        return PyErr_Format(PyExc_ValueError, "the mosaic must be at least 2 x 2 uint16 in contiguous rows");
    if (!holds_uint16(rgb, 3) || rgb->shape[0] != mosaic->shape[0] || rgb->shape[1] != mosaic->shape[1]
        || rgb->shape[2] != 3)
        return PyErr_Format(PyExc_ValueError, "the result must be uint16 RGB of the mosaic's size");
    if (top < 0 || top > bottom || bottom > mosaic->shape[0])
        return PyErr_Format(PyExc_ValueError, "the rows must lie within the mosaic");

    image->mosaic = mosaic->buf;
    image->height = mosaic->shape[0];
    image->width = mosaic->shape[1];
    image->stride = mosaic->strides[0];
    image->rgb = rgb->buf;
    Work *work = calloc(1, sizeof *work);
    if (!work) return PyErr_NoMemory();
    Py_BEGIN_ALLOW_THREADS
    (has_wide() ? run_wide : run_baseline)(work, image, top, bottom);
    Py_END_ALLOW_THREADS
    free(work);
    Py_RETURN_NONE;
}

/* demosaic(mosaic, rgb, top, bottom, (red_row, red_column), black, scale, ceilings) fills rgb[top:bottom].
 * `black` and `scale` have four numbers each, for the sites of the first 2 x 2 block in reading order.
 * `ceilings` says where red, green and blue saturate; infinity leaves highlights as they are. */
PyObject *filmic_demosaic(PyObject *module, PyObject *arguments) {
    PyObject *mosaic_object, *rgb_object, *result = NULL;
    Py_buffer mosaic, rgb;
    Py_ssize_t top, bottom;
    Image image;
    if (!PyArg_ParseTuple(arguments, "OOnn(pp)(ffff)(ffff)(fff)", &mosaic_object, &rgb_object, &top, &bottom,
                          &image.red_row, &image.red_column,
                          &image.black[0][0], &image.black[0][1], &image.black[1][0], &image.black[1][1],
                          &image.scale[0][0], &image.scale[0][1], &image.scale[1][0], &image.scale[1][1],
                          &image.ceilings[0], &image.ceilings[1], &image.ceilings[2]))
        return NULL;
    if (PyObject_GetBuffer(mosaic_object, &mosaic, PyBUF_RECORDS_RO) < 0) return NULL;
    if (PyObject_GetBuffer(rgb_object, &rgb, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE | PyBUF_FORMAT) == 0) {
        result = demosaic_buffers(&image, &mosaic, &rgb, top, bottom);
        PyBuffer_Release(&rgb);
    }
    PyBuffer_Release(&mosaic);
    return result;
}
