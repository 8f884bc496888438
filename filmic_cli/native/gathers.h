/* Reading tables for eight pixels at once, with AVX2. Call them only if has_wide(), with a multiple of 8. */
#ifndef FILMIC_GATHERS_H
#define FILMIC_GATHERS_H

#include "native.h"

#ifdef CAN_BE_WIDE
#include <immintrin.h>

/* found[i] is values[index[i]]. The processor's own gather is slower on many, and so is what a compiler writes. */
WIDE static inline void gathered(const float *values, const int32_t *index, float *restrict found, int count) {
    for (int i = 0; i < count; i += 8) {
#define NEXT(four, j, lane) _mm_insert_ps(four, _mm_load_ss(values + (uint32_t)index[j + lane]), lane << 4)
#define FOUR(j) NEXT(NEXT(NEXT(_mm_load_ss(values + (uint32_t)index[j]), j, 1), j, 2), j, 3)
        _mm256_storeu_ps(found + i, _mm256_set_m128(FOUR(i + 4), FOUR(i)));
    }
}

/* Multiplies three planes by t[0] + t[1] u + t[2] v + t[3] u v, where t is `terms + index[i]`. */
WIDE static inline void bilinear(const float *terms, const uint32_t *index, const float *u, const float *v,
                                 float *restrict planes, int count) {
    for (int i = 0; i < count; i += 8) {
#define TERMS(j) _mm256_loadu2_m128(terms + index[i + j + 4], terms + index[i + j])
        const __m256 a = TERMS(0), b = TERMS(1), c = TERMS(2), d = TERMS(3), us = _mm256_loadu_ps(u + i);
        const __m256 low[2] = {_mm256_shuffle_ps(a, b, 0x44), _mm256_shuffle_ps(c, d, 0x44)};
        const __m256 high[2] = {_mm256_shuffle_ps(a, b, 0xEE), _mm256_shuffle_ps(c, d, 0xEE)};
#define ALONG(t) _mm256_fmadd_ps(_mm256_shuffle_ps(t[0], t[1], 0xDD), us, _mm256_shuffle_ps(t[0], t[1], 0x88))
        const __m256 factor = _mm256_fmadd_ps(ALONG(high), _mm256_loadu_ps(v + i), ALONG(low));
        for (int c = 0; c < 3; c++)
            _mm256_storeu_ps(planes + c * count + i, _mm256_mul_ps(_mm256_loadu_ps(planes + c * count + i), factor));
    }
}
#else /* never called */
INLINE void gathered(const float *values, const int32_t *index, float *found, int count) {}
INLINE void bilinear(const float *terms, const uint32_t *index, const float *u, const float *v, float *planes,
                     int count) {}
#endif

#endif
