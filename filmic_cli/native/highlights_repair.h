/* The two repairs of a run of pixels. borrow.py and plain.py in develop/highlights/ explain them. */
#ifndef FILMIC_HIGHLIGHTS_REPAIR_H
#define FILMIC_HIGHLIGHTS_REPAIR_H

#include "native.h"

enum { RUN = 64 }; /* pixels of a row that are repaired or passed over together */

#define SECOND_FADES 0.4f
#define UNTOUCHED 0.75f
#define SUSPECT 0.86f
#define CLIPPED 0.935f
#define WHITENS 0.6f
#define DOUBTED 1.2f
#define GIVEN_UP 1.9f
#define TINY 1e-12f

#define EACH for (int x = 0; x < RUN; x++)

typedef float Planes[4][RUN]; /* red, green and blue; and among colours, the most that they may fade */

INLINE float between(float value, float start, float stop) {
    const float t = at_most(positive((value - start) * (1 / (stop - start))), 1);
    return t * t * (3 - 2 * t);
}

INLINE float ramp(float fill, float start) { return between(fill, start, CLIPPED); }

INLINE float carried(float value, float fill, float second, float third) {
    return value + ramp(fill, SUSPECT) * positive(sqrtf(second * third) - value);
}

INLINE float largest(const float *values) {
    int32_t bits = 0;
    EACH bits = bits_of(values[x]) > bits ? bits_of(values[x]) : bits;
    return float_of(bits);
}

/* A clipped channel only says how much it is at least. */
INLINE float raised(float value, float clipped, float highest) { return value + clipped * (highest - value); }

/* What two channels say of the third, in the borrowed colour or as if neutral. `level` is `light` over that colour. */
INLINE void rebuild(float *restrict values, Planes light, Planes level, Planes clipped, Planes colors, int c) {
    const int a = (c + 1) % 3, b = (c + 2) % 3;
    float borrowed[RUN], neutral[RUN], discord[RUN];
    EACH {
        const float highest = no_less(level[a][x], level[b][x]), brightest = no_less(light[a][x], light[b][x]);
        const float first = raised(level[a][x], clipped[a][x], highest);
        const float second = raised(level[b][x], clipped[b][x], highest);
        borrowed[x] = sqrtf(first * second) * colors[c][x], discord[x] = highest / at_most(first, second);
        neutral[x] = sqrtf(raised(light[a][x], clipped[a][x], brightest) *
                           raised(light[b][x], clipped[b][x], brightest));
    }
    EACH {
        const float estimate = borrowed[x] + between(discord[x], DOUBTED, GIVEN_UP) * (neutral[x] - borrowed[x]);
        values[x] += clipped[c][x] * positive(estimate - values[x]);
    }
}

INLINE void whiten(Planes rgb, Planes fill, const float *most, float blown) {
    float fade[RUN];
    EACH fade[x] = most[x] * ramp(at_most(at_most(fill[0][x], fill[1][x]), fill[2][x]), WHITENS) *
                   ramp(no_less(no_less(fill[0][x], fill[1][x]), fill[2][x]), UNTOUCHED);
    INDEPENDENT EACH {
        const float red = rgb[0][x], green = rgb[1][x], blue = rgb[2][x], mean = 0.25f * (red + blue) + 0.5f * green;
        const float white = no_less(mean, at_most(no_less(no_less(red, green), blue), blown)) + TINY;
        const float kept = white * (1 - fade[x]);
        for (int c = 0; c < 3; c++) rgb[c][x] *= white / (kept + fade[x] * no_less(rgb[c][x], TINY));
    }
}

/* Each part leaves a pixel that does not need it exactly as it is, so a run may do without those that none needs. */
INLINE void borrow(Planes rgb, Planes fill, Planes colors, float blown) {
    const float fullest[3] = {largest(fill[0]), largest(fill[1]), largest(fill[2])};
    Planes light, level, clipped;
    if (larger(larger(fullest[0], fullest[1]), fullest[2]) > SUSPECT)
        for (int c = 0; c < 3; c++) EACH {
            light[c][x] = no_less(rgb[c][x], TINY), level[c][x] = light[c][x] / colors[c][x];
            clipped[c][x] = ramp(fill[c][x], SUSPECT);
        }
    for (int c = 0; c < 3; c++)
        if (fullest[c] > SUSPECT) rebuild(rgb[c], light, level, clipped, colors, c);
    if (smaller(smaller(fullest[0], fullest[1]), fullest[2]) > WHITENS) whiten(rgb, fill, colors[3], blown);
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

#endif
