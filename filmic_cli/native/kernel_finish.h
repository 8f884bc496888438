/* The look's table, grain and vignette. finish.py and effects.py say what they mean. */
#ifndef FILMIC_KERNEL_FINISH_H
#define FILMIC_KERNEL_FINISH_H

#include "kernel_colour.h"
#include "shuffles.h"

/* From 0 to 1 as an integer comparison, so that no input, NaN included, can lead outside a table. */
INLINE float unit(float value) { return float_of(within(bits_of(value), 0, ONE_BITS)); }

/* All ones or all zeros, for floats from 0 up. Of comparisons, GCC would make branches and masked stores. */
INLINE int32_t is_less(float a, float b) { return (bits_of(a) - bits_of(b)) >> 31; }

INLINE void vignette(const Numbers *restrict k, Planes *restrict p, int y, int x) {
    float down = ((float)y + 0.5f) * k->per_row - 0.5f, gain[BLOCK];
    EACH {
        float across = ((float)(x + i) + 0.5f) * k->per_column - 0.5f;
        float share = unit((sqrtf(2.0f * (down * down + across * across)) - k->vignette_start) * k->per_vignette);
        gain[i] = 16.0f * halved(4.0f - k->vignette_stops * share * share * (3.0f - 2.0f * share));
    }
    scale(p, gain);
}

INLINE void shape(const float *restrict curve, int length, float *restrict values) {
    Lookup lookup;
    EACH {
        float position = unit(values[i]) * (float)(length - 1);
        lookup.index[i] = within((int32_t)position, 0, length - 2);
        lookup.share[i] = position - (float)lookup.index[i];
    }
    fetch(&lookup, curve, 0);
    EACH values[i] = answer(&lookup, i, 0);
}

/* A node's three values and one more, which a vector takes in one load. */
#ifdef __GNUC__
typedef float Node __attribute__((vector_size(16), aligned(4), may_alias));
#define BLEND(to, from) *(Node *)(to) = (from(Node, 0) + from(Node, 1)) + (from(Node, 2) + from(Node, 3))
#define WEIGHED(Type, corner) (*(const Type *)(nodes + index[corner][i]) * weight[corner][i])
#else
#define BLEND(to, from) \
    for (int c = 0; c < 3; c++) (to)[c] = (from(float, 0) + from(float, 1)) + (from(float, 2) + from(float, 3))
#define WEIGHED(Type, corner) (nodes[index[corner][i] + c] * weight[corner][i])
#endif

INLINE void through_table(const Job *job, Planes *restrict p, int wide) {
    const float *restrict nodes = job->nodes.buf;
    const int last = job->points - 1, red = 3, green = red * job->points, blue = green * job->points;
    int32_t index[4][BLOCK];
    float weight[4][BLOCK], blended[BLOCK][4];
    for (int c = 0; c < 3 && job->shaper.buf; c++) {
        int length = (int)job->shaper.shape[1];
        shape((const float *)job->shaper.buf + c * length, length, plane(p, c));
    }
    EACH {
        float r = unit(p->r[i]) * (float)last, g = unit(p->g[i]) * (float)last, b = unit(p->b[i]) * (float)last;
        int32_t x = within((int32_t)r, 0, last - 1), y = within((int32_t)g, 0, last - 1);
        int32_t z = within((int32_t)b, 0, last - 1), first = x * red + y * green + z * blue;
        r = positive(r - (float)x), g = positive(g - (float)y), b = positive(b - (float)z);
        float high = highest(r, g, b), low = lowest(r, g, b), middle = r + g + b - high - low;
        int32_t rg = is_less(r, g), gb = is_less(g, b), rb = is_less(r, b), opposite = first + red + green + blue;
        index[0][i] = first, index[3][i] = opposite;
        index[1][i] = first + ((red & ~rg & ~rb) | (green & rg & ~gb) | (blue & rb & gb));
        index[2][i] = opposite - ((red & rg & rb) | (green & ~rg & gb) | (blue & ~rb & ~gb));
        weight[0][i] = 1.0f - high, weight[1][i] = high - middle, weight[2][i] = middle - low, weight[3][i] = low;
    }
    EACH BLEND(blended[i], WEIGHED);
    if (wide) planes_of_fours(blended[0], (float *)p, BLOCK);
    else EACH p->r[i] = blended[i][0], p->g[i] = blended[i][1], p->b[i] = blended[i][2];
    EACH p->r[i] = unit(p->r[i]), p->g[i] = unit(p->g[i]), p->b[i] = unit(p->b[i]);
}

INLINE void add_grain(const Job *job, Planes *restrict p, int y, int x) {
    enum { SHIFT = 32 - TILE_BITS, ROW_LENGTH = (1 << TILE_BITS) + 1 };
    const uint32_t cosine = job->grain_steps[0], sine = job->grain_steps[1], row = 2 * (uint32_t)y + 1;
    const float *restrict tile = job->grain.buf;
    int32_t index[BLOCK];
    float across[BLOCK], down[BLOCK], upper[BLOCK][2], lower[BLOCK][2];
    EACH {
        uint32_t column = 2 * (uint32_t)(x + i) + 1, u = column * cosine - row * sine, v = column * sine + row * cosine;
        index[i] = (int32_t)((v >> SHIFT) * ROW_LENGTH + (u >> SHIFT));
        across[i] = (float)(int32_t)(u & ((1 << SHIFT) - 1)) * (1.0f / (1 << SHIFT));
        down[i] = (float)(int32_t)(v & ((1 << SHIFT) - 1)) * (1.0f / (1 << SHIFT));
    }
    EACH memcpy(upper[i], tile + index[i], 8), memcpy(lower[i], tile + index[i] + ROW_LENGTH, 8);
    EACH {
        float noise = mix(mix(upper[i][0], upper[i][1], across[i]), mix(lower[i][0], lower[i][1], across[i]), down[i]);
        float luma = 0.2126f * p->r[i] + 0.7152f * p->g[i] + 0.0722f * p->b[i];
        noise *= 4.0f * luma * (1.0f - luma);
        p->r[i] = unit(p->r[i] + noise), p->g[i] = unit(p->g[i] + noise), p->b[i] = unit(p->b[i] + noise);
    }
}

/* From the output's linear RGB to sRGB's own range, with what it takes to come back. */
INLINE void into_srgb(const Numbers *restrict k, Planes *restrict p, Planes *restrict beyond, float *restrict scale) {
    EACH {
        transform(beyond, i, k->to_srgb, p->r[i], p->g[i], p->b[i]);
        scale[i] = larger(highest(beyond->r[i], beyond->g[i], beyond->b[i]), 1.0f);
        p->r[i] = beyond->r[i] / scale[i], p->g[i] = beyond->g[i] / scale[i], p->b[i] = beyond->b[i] / scale[i];
    }
}

INLINE void out_of_srgb(const Numbers *restrict k, Planes *restrict p, const Planes *restrict beyond,
                        const float *restrict scale) {
#define RESTORED(c) (p->c[i] * scale[i] + k->vividness * smaller(beyond->c[i], 0.0f))
    EACH transform(p, i, k->from_srgb, RESTORED(r), RESTORED(g), RESTORED(b));
}

#endif
