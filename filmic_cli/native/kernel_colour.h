/* The colour modes: from scene light to display light in the working space. reference.py says what they mean. */
#ifndef FILMIC_KERNEL_COLOUR_H
#define FILMIC_KERNEL_COLOUR_H

#include "kernel_block.h"

/* As in perceptual.py. */
#define LEAST_RATIO 0.5f
#define LAG 0.35f
#define LAG_ONSET 4.5f
#define WHITE_SOONER 1.06f
#define DIMMING 0.3f
#define LEAST_L 0.08f
#define LEAST_M 0.165f
#define LEAST_S 0.1f
#define BEND 1.28f
#define HIGH_SHARE 0.04f

/* A table's first entry is 0, which would clip negative values. They are scaled by `negative` instead. */
INLINE void look_up_signed(Table table, float *restrict x, const float *restrict negative) {
    float y[BLOCK];
    look_up(table, x, y);
    EACH x[i] = y[i] + smaller(x[i], 0.0f) * negative[i];
}

INLINE void scale_chroma(const Numbers *restrict k, Planes *restrict p, const float *restrict factor) {
    EACH {
        float kept = factor[i], grey = (1.0f - kept) * luminance_of(k, p->r[i], p->g[i], p->b[i]);
        p->r[i] = grey + kept * p->r[i], p->g[i] = grey + kept * p->g[i], p->b[i] = grey + kept * p->b[i];
    }
}

INLINE void norm(int preserve, const Numbers *restrict k, const Planes *restrict p, float *restrict level) {
    if (preserve == PRESERVE_MAX) {
        EACH level[i] = peak_of(p->r[i], p->g[i], p->b[i]);
    } else if (preserve == PRESERVE_POWER) {
        EACH {
            float r = fabsf(p->r[i]), g = fabsf(p->g[i]), b = fabsf(p->b[i]);
            level[i] = (r * r * r + g * g * g + b * b * b) / (r * r + g * g + b * b + TINY);
        }
    } else {
        luminance(k, p, level);
    }
}

/* 2 ** -x for x from 0 to 64, by a Taylor series about the nearest whole number. */
INLINE float halved(float x) {
    int32_t whole = (int32_t)(x + 0.5f);
    float t = (float)whole - x, power = float_of((127 - whole) << 23);
    return power * (1.0f + t * (0.6931472f + t * (0.2402265f + t * (0.0555041f + t * (0.0096181f + t * 0.0013334f)))));
}

INLINE void fall_off(const Numbers *restrict k, Planes *restrict p) {
    float grey[BLOCK], kept[BLOCK];
    int32_t signs = 0;
    EACH {
        grey[i] = luminance_of(k, p->r[i], p->g[i], p->b[i]);
        signs |= bits_of(p->r[i]) | bits_of(p->g[i]) | bits_of(p->b[i]);
    }
    EACH kept[i] = halved(at_most(grey[i] * k->falloff, 64.0f));
    if (signs < 0) EACH {
        float outside = positive(-lowest(p->r[i], p->g[i], p->b[i]));
        float excess = larger(kept[i], 0.05f); /* any less would end among the slow subnormal floats */
        excess *= excess, excess *= excess, excess *= excess, excess *= excess; /* EXCESS_POWER */
        kept[i] *= 1.0f - (1.0f - excess) * outside / (grey[i] + outside + TINY);
    }
    EACH {
        float white = (1.0f - kept[i]) * grey[i];
        p->r[i] = white + kept[i] * p->r[i], p->g[i] = white + kept[i] * p->g[i], p->b[i] = white + kept[i] * p->b[i];
    }
}

INLINE void curve_between_ends(Table curve, Planes *restrict p, int rough) {
    float low[BLOCK], high[BLOCK];
    Lookup lows, highs;
    EACH {
        low[i] = lowest(p->r[i], p->g[i], p->b[i]), high[i] = peak_of(p->r[i], p->g[i], p->b[i]);
        ask(&lows, i, curve, low[i], rough), ask(&highs, i, curve, high[i], rough);
    }
    fetch(&lows, curve.values, rough), fetch(&highs, curve.values, rough);
    EACH { /* a negative channel keeps its ratio to the highest, as if the lowest were 0 */
        float bottom = answer(&lows, i, rough), from = positive(low[i]);
        float stretch = (answer(&highs, i, rough) - bottom) / (high[i] - from + TINY);
        p->r[i] = bottom + stretch * (p->r[i] - from);
        p->g[i] = bottom + stretch * (p->g[i] - from);
        p->b[i] = bottom + stretch * (p->b[i] - from);
    }
}

/* The steps are short loops, so that the processor works on many pixels while it waits for a division or a root.
 * A `saturation` of NULL is 1. `rough` implies the output's own primaries, where every `limit` is 0. */
INLINE void perceptual(Table curve, const Numbers *restrict k, Planes *restrict p, const float *restrict saturation,
                       int rough) {
    float low[BLOCK], high[BLOCK], grey[BLOCK], ratio[BLOCK], white[BLOCK], scale[BLOCK];
    float bottom[BLOCK], top[BLOCK], limit[BLOCK];
    Planes roots;
    Lookup lows, highs;
    EACH {
        float r = p->r[i], g = p->g[i], b = p->b[i];
        low[i] = lowest(r, g, b), high[i] = peak_of(r, g, b), grey[i] = luminance_of(k, r, g, b);
        scale[i] = 1.0f / (no_less(-low[i], high[i]) + TINY);
    }
    EACH {
        float least = low[i], most = high[i];
        if (saturation) {
            least += (saturation[i] - 1.0f) * (least - grey[i]);
            most += (saturation[i] - 1.0f) * (most - grey[i]);
        }
        float brightness = most * k->falloff, onset = at_most(brightness * LAG_ONSET, 1.0f);
        float colour = (grey[i] - positive(least)) * scale[i];
        ask(&highs, i, curve, most - (most * LAG) * (colour * colour) * (onset * (2.0f - onset)), rough);
        ask(&lows, i, curve, least, rough);
        white[i] = at_most(WHITE_SOONER * brightness / (1.0f + brightness), 1.0f);
        ratio[i] = at_least(least * scale[i], -1.0f);
    }
    fetch(&lows, curve.values, rough), fetch(&highs, curve.values, rough);
    EACH {
        transform(&roots, i, k->to_cones, p->r[i], p->g[i], p->b[i]);
        float l = roots.r[i], m = roots.g[i], s = roots.b[i];
        float strongest = peak_of(l, m, s);
        roots.r[i] = sqrtf(no_less(l, LEAST_L * strongest));
        roots.g[i] = sqrtf(no_less(m, LEAST_M * strongest));
        roots.b[i] = sqrtf(no_less(s, LEAST_S * strongest));
    }
    if (!rough && k->same_primaries) EACH limit[i] = 0.0f;
    else if (!rough) EACH {
        const float *m = k->to_output, r = p->r[i], g = p->g[i], b = p->b[i];
        float shown = lowest(dot(m, r, g, b), dot(m + 3, r, g, b), dot(m + 6, r, g, b));
        limit[i] = (low[i] - shown) * scale[i] / ((high[i] - shown) * scale[i] + 1e-6f);
    }
    EACH {
        float full = answer(&highs, i, rough), in_ratio = ratio[i] * full, share = white[i] * white[i];
        float end = larger(answer(&lows, i, rough), LEAST_RATIO * in_ratio) - positive(-in_ratio);
        float dimmed = full - DIMMING * positive(rough ? -end : limit[i] * full - end);
        bottom[i] = mix(rough ? positive(end) : larger(end, limit[i] * dimmed), full, share);
        top[i] = mix(dimmed, full, share);
    }
    EACH {
        float span = (top[i] - bottom[i]) * scale[i], added = (bottom[i] * high[i] - top[i] * low[i]) * scale[i];
        float own = span * mix(grey[i], high[i], HIGH_SHARE) + (1.0f - BEND) * added;
        float l = roots.r[i], m = roots.g[i], s = roots.b[i], bent = 2.0f * BEND * added * m;
        p->r[i] = own * p->r[i] + bent * dot(k->from_cones, l, m, s);
        p->g[i] = own * p->g[i] + bent * dot(k->from_cones + 3, l, m, s);
        p->b[i] = own * p->b[i] + bent * dot(k->from_cones + 6, l, m, s);
    }
    EACH {
        float from = lowest(p->r[i], p->g[i], p->b[i]);
        float stretch = (top[i] - bottom[i]) / (highest(p->r[i], p->g[i], p->b[i]) - from + TINY);
        p->r[i] = bottom[i] + stretch * (p->r[i] - from);
        p->g[i] = bottom[i] + stretch * (p->g[i] - from);
        p->b[i] = bottom[i] + stretch * (p->b[i] - from);
    }
}

INLINE void tone(const Job *job, const Numbers *restrict k, Planes *restrict p) {
    const Table *tables = job->tables;
    int mode = job->preserve, scales_chroma = tables[DESATURATION].values || k->saturation != 1.0f;
    int rough = job->out.itemsize == 1 && k->same_primaries; /* a matrix would magnify the error */
    float level[BLOCK], factor[BLOCK], saturation[BLOCK];
    if (k->falloff > 0.0f && mode != PRESERVE_PERCEPTUAL) fall_off(k, p);
    if (tables[GRADE].values) {
        EACH factor[i] = 1.0f;
        for (int c = 0; c < 3; c++) look_up_signed(tables[GRADE + c], plane(p, c), factor);
    }
    if (tables[DESATURATION].values) {
        norm(mode, k, p, level);
        look_up(tables[DESATURATION], level, saturation);
        EACH saturation[i] *= k->saturation;
    } else if (scales_chroma || (mode == PRESERVE_PERCEPTUAL && !rough)) {
        EACH saturation[i] = k->saturation;
    }
    if (mode == PRESERVE_PERCEPTUAL) {
        if (rough && !scales_chroma) perceptual(tables[CURVE], k, p, NULL, 1);
        else if (rough) perceptual(tables[CURVE], k, p, saturation, 1);
        else perceptual(tables[CURVE], k, p, saturation, 0);
        return;
    }
    if (mode == PRESERVE_HUE) {
        if (rough && !scales_chroma) curve_between_ends(tables[CURVE], p, 1);
        else curve_between_ends(tables[CURVE], p, 0);
    } else {
        norm(mode == PRESERVE_NONE ? PRESERVE_MAX : mode, k, p, level);
        look_up(tables[CURVE], level, factor);
        EACH factor[i] /= level[i] + TINY;
        if (mode != PRESERVE_NONE) scale(p, factor);
        else for (int c = 0; c < 3; c++) look_up_signed(tables[CURVE], plane(p, c), factor);
    }
    if (scales_chroma) scale_chroma(k, p, saturation);
}

#endif
