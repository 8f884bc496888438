/* Eight floats, for sums that must stay in registers across an inner loop, which compilers do not find alone. */
#ifndef FILMIC_LANES_H
#define FILMIC_LANES_H

#include "native.h"

enum { LANES = 8 };
#ifdef __GNUC__
typedef float Lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
INLINE void add_scaled(Lanes *sum, const float *values, float weight) { *sum += *(const Lanes *)values * weight; }
#else
typedef struct { float lane[LANES]; } Lanes;
INLINE void add_scaled(Lanes *sum, const float *values, float weight) {
    for (int l = 0; l < LANES; l++) sum->lane[l] += values[l] * weight;
}
#endif
INLINE void store_lanes(float *to, const Lanes *values) { *(Lanes *)to = *values; }

#endif
