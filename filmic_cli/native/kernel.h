/* What kernel_call.c hands to kernel.c. */
#ifndef FILMIC_KERNEL_H
#define FILMIC_KERNEL_H

#include "native.h"

/* As in look.py, local.py, effects.py and numpy_kernel.py. */
#define BRIGHTEST 4294967296.0f
#define TINY 1e-30f
#define FRACTION_BITS 13
#define ONE_BITS 0x3F800000
#define DARKEST_BITS ((127 - 14) << 23)
#define LAYER_BITS 21
#define TILE_BITS 9
#define DITHER_X 0xC13FA9A9u
#define DITHER_Y 0x91E10DA5u
enum { PRESERVE_NONE, PRESERVE_MAX, PRESERVE_LUMINANCE, PRESERVE_POWER, PRESERVE_HUE, PRESERVE_PERCEPTUAL };
enum { GRADE, CURVE = GRADE + 3, DESATURATION, ENCODE, TO_SRGB, FROM_SRGB, TABLES };

typedef struct {
    float gain, to_working[9], luminance[3], to_cones[9], from_cones[9], falloff;
    float saturation, to_output[9], same_primaries, peak;
    float black[3], range[3], top_code, cells_per_row, cells_per_column;
    float vignette_stops, vignette_start, per_vignette, per_row, per_column;
    float to_srgb[9], from_srgb[9], output_luminance[3], vividness;
} Numbers;

typedef struct {
    const float *values; /* NULL if the step is left out; for ENCODE, if it is sRGB's to 8 bits, which has a formula */
    float scale;
    int32_t last; /* the highest bit pattern that still has an entry after it */
} Table;

typedef struct {
    Py_buffer in, decoding, out, grid, nodes, shaper, grain;
    Numbers numbers;
    Table tables[TABLES];
    int top, left, preserve, dither, points;
    unsigned grain_steps[2];
    float *grid_row; /* room for one */
} Job;

/* Needs no GIL. */
void filmic_run(const Job *job);

#endif
