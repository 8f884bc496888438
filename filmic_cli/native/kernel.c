/* The pixel kernel: stored samples in, encoded and dithered codes out, in one pass.
 *
 * A row is cut into blocks that are held as three planes in the first-level cache. Each step is a loop
 * without branches over a block, which the compiler vectorises. reference.py says what the steps mean.
 */
#include "kernel.h"

#include <math.h>
#include <string.h>

#define BLOCK 256
#define EACH for (int i = 0; i < n; i++)

typedef struct {
    float r[BLOCK], g[BLOCK], b[BLOCK];
} Planes;

INLINE float *plane(Planes *p, int channel) { return channel == 0 ? p->r : channel == 1 ? p->g : p->b; }

INLINE int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

INLINE int32_t within(int32_t value, int32_t low, int32_t high) {
    value = value > low ? value : low;
    return value < high ? value : high;
}

INLINE float mix(float start, float end, float share) { return start + share * (end - start); }
INLINE float lowest(float r, float g, float b) { return smaller(smaller(r, g), b); }
INLINE float highest(float r, float g, float b) { return larger(larger(r, g), b); }
INLINE float dot(const float *row, float r, float g, float b) { return row[0] * r + row[1] * g + row[2] * b; }
INLINE float positive(float value) { return larger(value, 0.0f); }

INLINE float luminance_of(const Numbers *k, float r, float g, float b) {
    return dot(k->luminance, positive(r), positive(g), positive(b));
}

/* The index is bounded as an integer, so no input, NaN included, can read outside the table. */
INLINE void look_up(Table table, const float *restrict x, float *restrict y, int n) {
    const float *restrict values = table.values;
    int32_t bits[BLOCK];
    EACH bits[i] = within(bits_of(x[i] * table.scale + 1.0f), ONE_BITS, table.last) - ONE_BITS;
    float pairs[BLOCK][2]; /* one 8-byte load for an entry and the next beats two gathers */
    EACH memcpy(pairs[i], values + (bits[i] >> FRACTION_BITS), sizeof pairs[i]);
    EACH {
        float share = (float)(bits[i] & ((1 << FRACTION_BITS) - 1)) * (1.0f / (1 << FRACTION_BITS));
        y[i] = mix(pairs[i][0], pairs[i][1], share);
    }
}

/* A table's first entry is 0, which would clip negative values. They are scaled by `negative` instead. */
INLINE void look_up_signed(Table table, float *restrict x, const float *restrict negative, int n) {
    float y[BLOCK];
    look_up(table, x, y, n);
    EACH x[i] = y[i] + smaller(x[i], 0.0f) * negative[i];
}

/* Copy n pixels from any strides to packed RGB, unless they are packed already. */
INLINE const char *packed(const Py_buffer *view, const char *from, char *spare, int size, int n) {
    Py_ssize_t pixel = view->strides[1], channel = view->strides[2];
    if (pixel == 3 * size && channel == size) return from;
    EACH for (int c = 0; c < 3; c++) memcpy(spare + (3 * i + c) * size, from + i * pixel + c * channel, size);
    return spare;
}

/* memcpy, because the samples of a mapped file need not be aligned. */
#define LOAD(Type, convert)                                                                \
    do {                                                                                   \
        const char *restrict rgb = packed(&job->in, from, spare, sizeof(Type), n);         \
        EACH {                                                                             \
            Type r, g, b;                                                                  \
            memcpy(&r, rgb + (3 * i + 0) * sizeof(Type), sizeof(Type));                    \
            memcpy(&g, rgb + (3 * i + 1) * sizeof(Type), sizeof(Type));                    \
            memcpy(&b, rgb + (3 * i + 2) * sizeof(Type), sizeof(Type));                    \
            p->r[i] = convert(r, 0), p->g[i] = convert(g, 1), p->b[i] = convert(b, 2);     \
        }                                                                                  \
    } while (0)
#define AS_IS(value, channel) (value)
#define SCALED(code, channel) ((float)(code) * (1.0f / ((1 << 8 * sizeof(code)) - 1)))
#define DECODED(code, channel) decoding[((channel) << 8 * sizeof(code)) + (code)]

INLINE void load(const Job *job, const char *from, Planes *restrict p, int n) {
    const float *restrict decoding = job->decoding.buf;
    char spare[3 * BLOCK * sizeof(float)];
    if (job->in.itemsize == 4) LOAD(float, AS_IS);
    else if (job->in.itemsize == 2 && decoding) LOAD(uint16_t, DECODED);
    else if (job->in.itemsize == 2) LOAD(uint16_t, SCALED);
    else if (decoding) LOAD(uint8_t, DECODED);
    else LOAD(uint8_t, SCALED);
}

INLINE float bounded(float value) { /* NaN and minus infinity become 0 */
    return value > -INFINITY ? larger(smaller(value, BRIGHTEST), -BRIGHTEST) : 0.0f;
}

/* Mix a pixel with grey until it lies between 0 and peak. */
INLINE void into_gamut(Planes *restrict p, int i, float r, float g, float b, float grey, float peak) {
    float low = lowest(r, g, b), from_below = grey / larger(grey - low, TINY);
    float from_above = (peak - grey) / larger(highest(r, g, b) - grey, TINY);
    float kept = smaller(smaller(from_below, from_above), 1.0f);
    float floor = kept == from_below ? 0.0f : low + (1.0f - kept) * (grey - low);
    p->r[i] = floor + kept * (r - low), p->g[i] = floor + kept * (g - low), p->b[i] = floor + kept * (b - low);
}

INLINE void to_working(const Numbers *restrict k, Planes *restrict p, int n) {
    EACH {
        float x = bounded(p->r[i] * k->gain), y = bounded(p->g[i] * k->gain), z = bounded(p->b[i] * k->gain);
        p->r[i] = dot(k->to_working, x, y, z);
        p->g[i] = dot(k->to_working + 3, x, y, z);
        p->b[i] = dot(k->to_working + 6, x, y, z);
    }
}

INLINE void luminance(const Numbers *restrict k, const Planes *restrict p, float *restrict y, int n) {
    EACH y[i] = luminance_of(k, p->r[i], p->g[i], p->b[i]);
}

INLINE void scale(Planes *restrict p, const float *restrict factor, int n) {
    EACH p->r[i] *= factor[i], p->g[i] *= factor[i], p->b[i] *= factor[i];
}

INLINE void scale_chroma(const Numbers *restrict k, Planes *restrict p, const float *restrict factor, int n) {
    EACH {
        float kept = factor[i], grey = (1.0f - kept) * luminance_of(k, p->r[i], p->g[i], p->b[i]);
        p->r[i] = grey + kept * p->r[i], p->g[i] = grey + kept * p->g[i], p->b[i] = grey + kept * p->b[i];
    }
}

INLINE void expose_locally(const Job *job, const Numbers *restrict k, Planes *restrict p, int y, int x, int n) {
    int rows = (int)job->grid.shape[0], columns = (int)job->grid.shape[1], layers = (int)job->grid.shape[2];
    float down = ((float)y + 0.5f) * k->cells_per_row, gain[BLOCK], across[BLOCK], up[BLOCK];
    int row = within((int)down, 0, rows - 2), index[BLOCK];
    const float *restrict upper = (const float *)job->grid.buf + row * columns * layers;
    const float *restrict lower = upper + columns * layers;
    down -= (float)row;
    luminance(k, p, gain, n);
    EACH {
        float position = ((float)(x + i) + 0.5f) * k->cells_per_column;
        int column = within((int)position, 0, columns - 2);
        int32_t bits = within(bits_of(gain[i]), DARKEST_BITS, DARKEST_BITS + ((layers - 1) << LAYER_BITS) - 1);
        index[i] = column * layers + ((bits - DARKEST_BITS) >> LAYER_BITS);
        across[i] = position - (float)column;
        up[i] = (float)(bits & ((1 << LAYER_BITS) - 1)) * (1.0f / (1 << LAYER_BITS));
    }
    float corners[4][BLOCK][2];
    EACH {
        memcpy(corners[0][i], upper + index[i], 8), memcpy(corners[1][i], upper + layers + index[i], 8);
        memcpy(corners[2][i], lower + index[i], 8), memcpy(corners[3][i], lower + layers + index[i], 8);
    }
#define CORNER(c) mix(corners[c][i][0], corners[c][i][1], up[i])
    EACH gain[i] = mix(mix(CORNER(0), CORNER(1), across[i]), mix(CORNER(2), CORNER(3), across[i]), down);
    scale(p, gain, n);
}

INLINE void norm(int preserve, const Numbers *restrict k, const Planes *restrict p, float *restrict level, int n) {
    if (preserve == PRESERVE_MAX) {
        EACH level[i] = positive(highest(p->r[i], p->g[i], p->b[i]));
    } else if (preserve == PRESERVE_POWER) {
        EACH {
            float r = fabsf(p->r[i]), g = fabsf(p->g[i]), b = fabsf(p->b[i]);
            level[i] = (r * r * r + g * g * g + b * b * b) / (r * r + g * g + b * b + TINY);
        }
    } else {
        luminance(k, p, level, n);
    }
}

INLINE void fall_off(Table falloff, const Numbers *restrict k, Planes *restrict p, int n) {
    float grey[BLOCK], kept[BLOCK];
    luminance(k, p, grey, n);
    look_up(falloff, grey, kept, n);
    EACH {
        float inside = grey[i] / (grey[i] + positive(-lowest(p->r[i], p->g[i], p->b[i])) + TINY);
        float excess = larger(kept[i], 0.05f); /* any less would end among the slow subnormal floats */
        excess *= excess, excess *= excess, excess *= excess, excess *= excess; /* EXCESS_POWER */
        kept[i] *= inside + (1.0f - inside) * excess;
    }
    scale_chroma(k, p, kept, n);
}

INLINE void curve_at_constant_hue(Table curve, Planes *restrict p, int n) {
    float low[BLOCK], high[BLOCK], toned_low[BLOCK], toned_high[BLOCK];
    EACH low[i] = lowest(p->r[i], p->g[i], p->b[i]), high[i] = positive(highest(p->r[i], p->g[i], p->b[i]));
    look_up(curve, low, toned_low, n);
    look_up(curve, high, toned_high, n);
    EACH {
        toned_low[i] += smaller(low[i], 0.0f) * (toned_high[i] / (high[i] + TINY));
        float stretch = (toned_high[i] - toned_low[i]) / (high[i] - low[i] + TINY);
        p->r[i] = toned_low[i] + stretch * (p->r[i] - low[i]);
        p->g[i] = toned_low[i] + stretch * (p->g[i] - low[i]);
        p->b[i] = toned_low[i] + stretch * (p->b[i] - low[i]);
    }
}

INLINE void tone(const Job *job, const Numbers *restrict k, Planes *restrict p, int n) {
    const Table *tables = job->tables;
    float level[BLOCK], factor[BLOCK];
    if (tables[FALLOFF].values) fall_off(tables[FALLOFF], k, p, n);
    if (tables[GRADE].values) {
        EACH factor[i] = 1.0f;
        for (int c = 0; c < 3; c++) look_up_signed(tables[GRADE + c], plane(p, c), factor, n);
    }
    if (job->preserve == PRESERVE_HUE) {
        if (tables[DESATURATION].values) luminance(k, p, level, n);
        curve_at_constant_hue(tables[CURVE], p, n);
    } else {
        norm(job->preserve == PRESERVE_NONE ? PRESERVE_MAX : job->preserve, k, p, level, n);
        look_up(tables[CURVE], level, factor, n);
        EACH factor[i] /= level[i] + TINY;
        if (job->preserve == PRESERVE_NONE) {
            luminance(k, p, level, n);
            for (int c = 0; c < 3; c++) look_up_signed(tables[CURVE], plane(p, c), factor, n);
        } else {
            scale(p, factor, n);
        }
    }
    if (!tables[DESATURATION].values && k->saturation == 1.0f) return;
    if (tables[DESATURATION].values) look_up(tables[DESATURATION], level, factor, n);
    else EACH factor[i] = 1.0f;
    EACH factor[i] *= k->saturation;
    scale_chroma(k, p, factor, n);
}

INLINE void to_display(const Numbers *restrict k, Planes *restrict p, int n) {
    EACH {
        float r = p->r[i], g = p->g[i], b = p->b[i], grey = smaller(luminance_of(k, r, g, b), k->peak);
        const float *m = k->to_output;
        into_gamut(p, i, dot(m, r, g, b), dot(m + 3, r, g, b), dot(m + 6, r, g, b), grey, k->peak);
    }
    EACH {
        p->r[i] = k->black[0] + k->range[0] * p->r[i];
        p->g[i] = k->black[1] + k->range[1] * p->g[i];
        p->b[i] = k->black[2] + k->range[2] * p->b[i];
    }
}

#define STORE(Type, convert)                                                                          \
    do {                                                                                              \
        Type rgb[3 * BLOCK];                                                                          \
        EACH rgb[3 * i] = convert(p->r[i]), rgb[3 * i + 1] = convert(p->g[i]), rgb[3 * i + 2] = convert(p->b[i]); \
        if (stride == 3 * sizeof(Type)) memcpy(to, rgb, n * stride);                                  \
        else EACH memcpy(to + i * stride, rgb + 3 * i, 3 * sizeof(Type));                             \
    } while (0)
#define UNROUNDED(value) (value)
#define ROUNDED(value) (int32_t)((value) * top_code + threshold[i])

INLINE void store(const Job *job, const Planes *restrict p, char *to, int y, int x, int n) {
    float threshold[BLOCK], top_code = job->numbers.top_code;
    float spread = job->dither ? 31.0f / 32 / (1 << 24) : 0.0f, least = job->dither ? 1.0f / 64 : 0.5f;
    uint32_t phase = (uint32_t)y * DITHER_Y + (uint32_t)x * DITHER_X;
    Py_ssize_t stride = job->out.strides[1];
    EACH threshold[i] = least + spread * (float)(int32_t)((phase + (uint32_t)i * DITHER_X) >> 8);
    if (job->out.itemsize == 1) STORE(uint8_t, ROUNDED);
    else if (job->out.itemsize == 2) STORE(uint16_t, ROUNDED);
    else STORE(float, UNROUNDED);
}

INLINE void run(const Job *job) {
    const Numbers k = job->numbers;
    Planes p, encoded;
    int height = (int)job->out.shape[0], width = (int)job->out.shape[1];
    for (int y = 0; y < height; y++) {
        for (int x = 0; x < width; x += BLOCK) {
            int n = width - x < BLOCK ? width - x : BLOCK;
            load(job, (const char *)job->in.buf + y * job->in.strides[0] + x * job->in.strides[1], &p, n);
            to_working(&k, &p, n);
            if (job->grid.buf) expose_locally(job, &k, &p, job->top + y, job->left + x, n);
            tone(job, &k, &p, n);
            to_display(&k, &p, n);
            for (int c = 0; c < 3; c++) look_up(job->tables[ENCODE], plane(&p, c), plane(&encoded, c), n);
            char *to = (char *)job->out.buf + y * job->out.strides[0] + x * job->out.strides[1];
            store(job, &encoded, to, job->top + y, job->left + x, n);
        }
    }
}

static void run_baseline(const Job *job) { run(job); }
WIDE static void run_wide(const Job *job) { run(job); }

void filmic_run(const Job *job) { (has_wide() ? run_wide : run_baseline)(job); }
