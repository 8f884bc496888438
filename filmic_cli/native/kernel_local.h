/* Local exposure. local.py says what it means, and c_kernel.py what the four terms of each entry of the grid are. */
#ifndef FILMIC_KERNEL_LOCAL_H
#define FILMIC_KERNEL_LOCAL_H

#include "kernel_block.h"

/* Where a block's pixels lie among the grid's columns, which is the same in every row. */
typedef struct {
    int32_t start[BLOCK]; /* of the column's terms */
    float across[BLOCK];
} Columns;

INLINE void find_columns(const Job *job, int x, Columns *restrict columns) {
    const int last = (int)job->grid.shape[1] - 1, terms = 4 * (int)job->grid.shape[2];
    EACH {
        const float position = ((float)(x + i) + 0.5f) * job->numbers.cells_per_column;
        const int column = within((int)position, 0, last);
        columns->start[i] = column * terms, columns->across[i] = position - (float)column;
    }
}

/* Between two rows of the grid, for those of its columns and terms that a block needs: as a rule, far fewer than it
 * has pixels. Whole vectors round alike wherever they begin. */
INLINE void blend_rows(const Job *job, int y, const Columns *columns, int first, int last) {
    const int terms = 4 * (int)job->grid.shape[2], per_row = terms * (int)job->grid.shape[1];
    const float position = ((float)y + 0.5f) * job->numbers.cells_per_row;
    const int row = within((int)position, 0, (int)job->grid.shape[0] - 2);
    const float *upper = (const float *)job->grid.buf + row * per_row, *lower = upper + per_row;
    const float down = position - (float)row;
    float *restrict blended = job->grid_row;
    const int skipped = first & -8, count = (int)whole_vectors(last + 4 - skipped);
    for (int start = columns->start[0]; start <= columns->start[BLOCK - 1]; start += terms)
        INDEPENDENT for (int i = 0, at = start + skipped; i < count; i++)
            blended[at + i] = mix(upper[at + i], lower[at + i], down);
}

INLINE void expose_locally(const Job *job, const Numbers *restrict k, Planes *restrict p, int y,
                           const Columns *restrict columns, int wide) {
    const int32_t brightest = DARKEST_BITS + ((int)job->grid.shape[2] << LAYER_BITS) - 1;
    int32_t first = INT32_MAX, last = 0;
    uint32_t index[BLOCK];
    float up[BLOCK];
    EACH {
        const int32_t bits = within(bits_of(luminance_of(k, p->r[i], p->g[i], p->b[i])), DARKEST_BITS, brightest);
        const int32_t layer = 4 * ((bits - DARKEST_BITS) >> LAYER_BITS);
        first = layer < first ? layer : first, last = layer > last ? layer : last;
        index[i] = (uint32_t)(columns->start[i] + layer);
        up[i] = (float)(bits & ((1 << LAYER_BITS) - 1));
    }
    blend_rows(job, y, columns, first, last);
    if (wide) bilinear(job->grid_row, index, up, columns->across, (float *)p, BLOCK);
    else EACH {
        const float *t = job->grid_row + index[i];
        const float gain = (t[0] + t[1] * up[i]) + (t[2] + t[3] * up[i]) * columns->across[i];
        p->r[i] *= gain, p->g[i] *= gain, p->b[i] *= gain;
    }
}

#endif
