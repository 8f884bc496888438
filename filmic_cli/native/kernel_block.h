/* A block of pixels as three planes in the first-level cache, and the arithmetic that the kernel's steps share.
 *
 * Every loop runs over a whole block, even at the end of a row. So none needs a scalar tail, and a pixel is
 * rounded the same way wherever it lies.
 */
#ifndef FILMIC_KERNEL_BLOCK_H
#define FILMIC_KERNEL_BLOCK_H

#include "gathers.h"
#include "kernel.h"

#define BLOCK 128
#define EACH for (int i = 0; i < BLOCK; i++)

typedef struct {
    float r[BLOCK], g[BLOCK], b[BLOCK];
} Planes;

INLINE float *plane(Planes *p, int channel) { return channel == 0 ? p->r : channel == 1 ? p->g : p->b; }

INLINE float mix(float start, float end, float share) { return start + share * (end - start); }
INLINE float lowest(float r, float g, float b) { return smaller(smaller(r, g), b); }
INLINE float highest(float r, float g, float b) { return larger(larger(r, g), b); }
INLINE float peak_of(float r, float g, float b) { return no_less(r, no_less(g, positive(b))); } /* at least 0 */
INLINE float dot(const float *row, float r, float g, float b) { return row[0] * r + row[1] * g + row[2] * b; }

INLINE float luminance_of(const Numbers *k, float r, float g, float b) {
    return dot(k->luminance, positive(r), positive(g), positive(b));
}

/* A table is read in three passes, of which the first and the last join the loops around it.
 * A `rough` reading takes the nearest entry, which is within a tenth of an 8-bit code.
 */
typedef struct {
    int32_t index[BLOCK];
    float share[BLOCK], nearest[BLOCK], pairs[BLOCK][2];
} Lookup;

/* The index is bounded as an integer, so no input, NaN included, can read outside the table. */
INLINE void ask(Lookup *restrict lookup, int i, Table table, float x, int rough) {
    int32_t position = within(bits_of(x * table.scale + 1.0f), ONE_BITS, table.last);
    lookup->index[i] = (position - ONE_BITS + (rough << (FRACTION_BITS - 1))) >> FRACTION_BITS;
    if (!rough) lookup->share[i] = (float)(position & ((1 << FRACTION_BITS) - 1)) * (1.0f / (1 << FRACTION_BITS));
}

/* One 8-byte load for an entry and the next beats two gathers. */
INLINE void fetch(Lookup *restrict lookup, const float *restrict values, int rough) {
    if (rough && has_wide()) gathered(values, lookup->index, lookup->nearest, BLOCK);
    else if (rough) EACH lookup->nearest[i] = values[lookup->index[i]];
    else EACH memcpy(lookup->pairs[i], values + lookup->index[i], sizeof lookup->pairs[i]);
}

INLINE float answer(const Lookup *restrict lookup, int i, int rough) {
    return rough ? lookup->nearest[i] : mix(lookup->pairs[i][0], lookup->pairs[i][1], lookup->share[i]);
}

INLINE void look_up(Table table, const float *x, float *y) {
    Lookup lookup;
    EACH ask(&lookup, i, table, x[i], 0);
    fetch(&lookup, table.values, 0);
    EACH y[i] = answer(&lookup, i, 0);
}

INLINE void luminance(const Numbers *restrict k, const Planes *restrict p, float *restrict y) {
    EACH y[i] = luminance_of(k, p->r[i], p->g[i], p->b[i]);
}

INLINE void scale(Planes *restrict p, const float *restrict factor) {
    EACH p->r[i] *= factor[i], p->g[i] *= factor[i], p->b[i] *= factor[i];
}

INLINE void transform(Planes *restrict p, int i, const float *restrict matrix, float r, float g, float b) {
    p->r[i] = dot(matrix, r, g, b), p->g[i] = dot(matrix + 3, r, g, b), p->b[i] = dot(matrix + 6, r, g, b);
}

#endif
