/* Shared by the two ways from a Bayer mosaic to RGB. */
#ifndef FILMIC_BAYER_H
#define FILMIC_BAYER_H

#include "native.h"

/* A window's first 2 x 2 block. Python passes (red_row, red_column), black, scale; the last two in reading order. */
typedef struct {
    int red_row, red_column;
    float black[2][2], scale[2][2];
} Block;

#define BLOCK_FORMAT "(pp)(ffff)(ffff)"
#define FOUR_SITES(levels) &levels[0][0], &levels[0][1], &levels[1][0], &levels[1][1]
#define BLOCK_FIELDS(block) &block.red_row, &block.red_column, FOUR_SITES(block.black), FOUR_SITES(block.scale)

PyObject *filmic_halve(PyObject *module, PyObject *arguments);

#endif
