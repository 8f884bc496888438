/* Between packed RGB and planes, with AVX2. With a compiler's own shuffles the kernel takes a tenth longer.
 * Call them only if has_wide(); each caller also has a plain loop. */
#ifndef FILMIC_SHUFFLES_H
#define FILMIC_SHUFFLES_H

#include "native.h"

#ifdef CAN_BE_WIDE
#include <immintrin.h>

/* One channel of eight 16-bit pixels. Each half of a vector gets four of them, two from each of two loads. */
WIDE static inline __m256i channel_of_eight(const char *rgb, int channel) {
#define HALVES(at) _mm256_loadu2_m128i((const __m128i *)(rgb + 24 + (at)), (const __m128i *)(rgb + (at)))
#define FROM(byte) (int)(0x80800100u + 0x0101u * ((byte) + 2 * channel))
#define PICK(a, b, c, d) _mm256_setr_epi32(a, b, c, d, a, b, c, d)
    return _mm256_or_si256(_mm256_shuffle_epi8(HALVES(0), PICK(FROM(0), FROM(6), -1, -1)),
                           _mm256_shuffle_epi8(HALVES(8), PICK(-1, -1, FROM(4), FROM(10))));
}

/* Three planes of floats from 16-bit pixels. The count is a multiple of 8. */
WIDE static inline void planes_of_codes(const uint16_t *rgb, float *restrict planes, int count) {
#define CHANNEL(c) _mm256_cvtepi32_ps(channel_of_eight((const char *)rgb + 6 * i, c))
    for (int i = 0; i < count; i += 8)
        for (int c = 0; c < 3; c++) _mm256_storeu_ps(planes + c * count + i, CHANNEL(c));
}

/* planes[row * count + i] is that row of the matrix times pixel i. The count is a multiple of 8. */
WIDE static inline void mixed_planes(const void *rgb, const float *restrict matrix, int rows, float *restrict planes,
                                     Py_ssize_t count) {
    for (Py_ssize_t i = 0; i < count; i += 8) {
#define WEIGHT(c) _mm256_set1_ps(matrix[3 * row + c])
#define MIXED _mm256_fmadd_ps(WEIGHT(2), b, _mm256_fmadd_ps(WEIGHT(1), g, _mm256_mul_ps(WEIGHT(0), r)))
        const __m256 r = CHANNEL(0), g = CHANNEL(1), b = CHANNEL(2);
        for (int row = 0; row < rows; row++) _mm256_storeu_ps(planes + row * count + i, MIXED);
    }
}

/* The channels of eight pixels of floats. */
WIDE static inline void eight_floats(const float *rgb, __m256 *r, __m256 *g, __m256 *b) {
#define QUADS(at) _mm256_loadu2_m128(rgb + 12 + (at), rgb + (at))
    const __m256 rgbr = QUADS(0), gbrg = QUADS(4), brgb = QUADS(8);
    const __m256 gbgb = _mm256_shuffle_ps(rgbr, gbrg, 0x49), rgrg = _mm256_shuffle_ps(gbrg, brgb, 0x9E);
    *r = _mm256_shuffle_ps(rgbr, rgrg, 0x8C), *g = _mm256_shuffle_ps(gbgb, rgrg, 0xD8);
    *b = _mm256_shuffle_ps(gbgb, brgb, 0xCD);
}

/* The way back from three planes, times a factor. The count is a multiple of 8. */
WIDE static inline void pixels_of_planes(const float *planes, float factor, float *restrict rgb, int count) {
    for (int i = 0; i < count; i += 8, rgb += 24) {
#define PLANE(c) _mm256_mul_ps(_mm256_loadu_ps(planes + c * count + i), _mm256_set1_ps(factor))
        const __m256 r = PLANE(0), g = PLANE(1), b = PLANE(2), rrgg = _mm256_shuffle_ps(r, g, 0x88);
        const __m256 ggbb = _mm256_shuffle_ps(g, b, 0xDD), bbrr = _mm256_shuffle_ps(b, r, 0xD8);
        _mm256_storeu2_m128(rgb + 12, rgb, _mm256_shuffle_ps(rrgg, bbrr, 0x88));
        _mm256_storeu2_m128(rgb + 16, rgb + 4, _mm256_shuffle_ps(ggbb, rrgg, 0xD8));
        _mm256_storeu2_m128(rgb + 20, rgb + 8, _mm256_shuffle_ps(bbrr, ggbb, 0xDD));
    }
}

/* `mixed_planes`, of floats. Returns whether all of them were numbers within the limit, which must be finite. */
WIDE static inline int mixed_floats(const void *rgb, const float *restrict matrix, int rows, float *restrict planes,
                                    Py_ssize_t count, float limit) {
    __m256 squares = _mm256_set1_ps(1), r, g, b; /* no sum is then a slow subnormal */
    for (Py_ssize_t i = 0; i < count; i += 8) {
        eight_floats((const float *)rgb + 3 * i, &r, &g, &b);
        squares = _mm256_fmadd_ps(b, b, _mm256_fmadd_ps(g, g, _mm256_fmadd_ps(r, r, squares)));
        for (int row = 0; row < rows; row++) _mm256_storeu_ps(planes + row * count + i, MIXED);
    }
    return !_mm256_movemask_ps(_mm256_cmp_ps(_mm256_sqrt_ps(squares), _mm256_set1_ps(limit), _CMP_NLT_UQ));
}

/* Each of eight factors three times, for the `third` of their pixels' samples. */
WIDE static inline __m256 tripled(__m256 factors, int third) {
#define OWNER(lane) (8 * third + (lane)) / 3
    return _mm256_permutevar8x32_ps(factors, _mm256_setr_epi32(OWNER(0), OWNER(1), OWNER(2), OWNER(3), OWNER(4),
                                                               OWNER(5), OWNER(6), OWNER(7)));
}

/* Each pixel of floats, or of 16 bits, times its factor. The count is a multiple of 8. */
WIDE static inline void scale_pixels(void *restrict rgb, const float *factors, Py_ssize_t count, int floats) {
    for (Py_ssize_t i = 0; i < count; i += 8)
        for (int third = 0; third < 3; third++) {
            const __m256 factor = tripled(_mm256_loadu_ps(factors + i), third);
            const Py_ssize_t at = 3 * i + 8 * third;
            if (floats) {
                _mm256_storeu_ps((float *)rgb + at, _mm256_mul_ps(_mm256_loadu_ps((float *)rgb + at), factor));
                continue;
            }
            const __m256i given = _mm256_cvtepu16_epi32(_mm_loadu_si128((__m128i *)((uint16_t *)rgb + at)));
            const __m256i made =
                _mm256_cvttps_epi32(_mm256_fmadd_ps(_mm256_cvtepi32_ps(given), factor, _mm256_set1_ps(0.5f)));
            _mm_storeu_si128((__m128i *)((uint16_t *)rgb + at),
                             _mm_packus_epi32(_mm256_castsi256_si128(made), _mm256_extracti128_si256(made, 1)));
        }
}

/* The first three bytes of each word. Each store's spare bytes are overwritten by the next. */
WIDE static inline void three_of_four(const uint32_t *restrict words, uint8_t *restrict rgb, int count) {
    const __m128i order = _mm_setr_epi8(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1);
    for (int i = 0; i < count; i += 8) {
        const __m256i eight = _mm256_loadu_si256((const __m256i *)(words + i));
        const __m256i halves = _mm256_shuffle_epi8(eight, _mm256_broadcastsi128_si256(order));
        const __m256i close = _mm256_permutevar8x32_epi32(halves, _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 7, 7));
        if (i + 8 < count) _mm256_storeu_si256((__m256i *)(rgb + 3 * i), close);
        else memcpy(rgb + 3 * i, &close, 24);
    }
}

/* The first three of each four floats, as three planes. */
WIDE static inline void planes_of_fours(const float *restrict fours, float *restrict planes, int count) {
    for (int i = 0; i < count; i += 8) {
#define PIXELS(j) _mm256_loadu2_m128(fours + 4 * (i + j + 4), fours + 4 * (i + j))
        const __m256 a = PIXELS(0), b = PIXELS(1), c = PIXELS(2), d = PIXELS(3);
        const __m256 ab = _mm256_unpacklo_ps(a, b), cd = _mm256_unpacklo_ps(c, d);
        _mm256_storeu_ps(planes + i, _mm256_shuffle_ps(ab, cd, 0x44));
        _mm256_storeu_ps(planes + count + i, _mm256_shuffle_ps(ab, cd, 0xEE));
        _mm256_storeu_ps(planes + 2 * count + i,
                         _mm256_shuffle_ps(_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d), 0x44));
    }
}
#else /* never called */
INLINE int mixed_floats(const void *rgb, const float *matrix, int rows, float *planes, Py_ssize_t count, float limit) {
    return 0;
}
INLINE void pixels_of_planes(const float *planes, float factor, float *rgb, int count) {}
INLINE void planes_of_fours(const float *fours, float *planes, int count) {}
INLINE void planes_of_codes(const uint16_t *rgb, float *planes, int count) {}
INLINE void mixed_planes(const void *rgb, const float *matrix, int rows, float *planes, Py_ssize_t count) {}
INLINE void scale_pixels(void *rgb, const float *factors, Py_ssize_t count, int floats) {}
INLINE void three_of_four(const uint32_t *words, uint8_t *rgb, int count) {}
#endif

#endif
