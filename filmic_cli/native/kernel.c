/* The pixel kernel: stored samples in, encoded and dithered codes out, in one pass.
 *
 * A row is cut into blocks. Each step is a loop without branches over a block, which the compiler vectorises.
 * reference.py says what the steps mean.
 */
#include "kernel_finish.h"
#include "kernel_local.h"
#include "shuffles.h"

/* A block of packed RGB from n pixels at any strides. It is copied to `spare` unless it is one already. */
INLINE const char *packed(const Py_buffer *view, const char *from, char *restrict spare, int size, int n) {
    Py_ssize_t pixel = view->strides[1], channel = view->strides[2];
    if (pixel == 3 * size && channel == size && n == BLOCK) return from;
    if (pixel == 3 * size && channel == size) {
        memcpy(spare, from, (size_t)n * 3 * size);
    } else if (channel == size) {
        for (int i = 0; i < n; i++) memcpy(spare + 3 * i * size, from + i * pixel, 3 * size);
    } else {
        for (int i = 0; i < n; i++)
            for (int c = 0; c < 3; c++) memcpy(spare + (3 * i + c) * size, from + i * pixel + c * channel, size);
    }
    memset(spare + 3 * n * size, 0, 3 * (BLOCK - n) * size);
    return spare;
}

INLINE float bounded(float value, float limit) { /* NaN and minus infinity become 0 */
    return at_least(at_most(float_of(bits_of(value) & -(value > -INFINITY)), limit), -limit);
}

/* Few blocks hold a value that is out of bounds. Those are mixed a second time. */
INLINE void load_floats(const char *rgb, const float *matrix, float limit, Planes *restrict p) {
    float tame[3 * BLOCK];
    if (mixed_floats(rgb, matrix, 3, (float *)p, BLOCK, limit)) return;
    memcpy(tame, rgb, sizeof tame);
    for (int i = 0; i < 3 * BLOCK; i++) tame[i] = bounded(tame[i], limit);
    mixed_floats(tame, matrix, 3, (float *)p, BLOCK, limit);
}

/* memcpy, because the samples of a mapped file need not be aligned. */
#define LOAD(Type, convert)                                                                  \
    do {                                                                                     \
        const char *restrict rgb = packed(&job->in, from, spare, sizeof(Type), n);           \
        EACH {                                                                               \
            Type r, g, b;                                                                    \
            memcpy(&r, rgb + (3 * i + 0) * sizeof(Type), sizeof(Type));                      \
            memcpy(&g, rgb + (3 * i + 1) * sizeof(Type), sizeof(Type));                      \
            memcpy(&b, rgb + (3 * i + 2) * sizeof(Type), sizeof(Type));                      \
            transform(p, i, k->to_working, convert(r, 0), convert(g, 1), convert(b, 2));     \
        }                                                                                    \
    } while (0)
#define AS_IS(value, channel) bounded((value) * k->gain, BRIGHTEST)
#define SCALED(code, channel) at_most((float)(code) * (k->gain / ((1 << 8 * sizeof(code)) - 1)), BRIGHTEST)
#define DECODED(code, channel) bounded(decoding[(channel) * per_channel + (code)] * k->gain, BRIGHTEST)

/* Light over scene grey, in the working space. */
INLINE void load(const Job *job, const Numbers *restrict k, const char *from, Planes *restrict p, int n, int wide) {
    const float *restrict decoding = job->decoding.buf;
    const Py_ssize_t per_channel = job->decoding.len % 3 ? 0 : job->decoding.len / 12; /* one table may serve all */
    char spare[3 * BLOCK * sizeof(float)];
    if (wide && job->in.itemsize > 1 && !decoding && k->gain <= BRIGHTEST && k->gain >= 1 / BRIGHTEST) {
        const float gain = job->in.itemsize == 2 ? k->gain / 65535 : k->gain;
        float matrix[9];
        for (int entry = 0; entry < 9; entry++) matrix[entry] = k->to_working[entry] * gain;
        if (job->in.itemsize == 2) mixed_planes(packed(&job->in, from, spare, 2, n), matrix, 3, (float *)p, BLOCK);
        else load_floats(packed(&job->in, from, spare, 4, n), matrix, BRIGHTEST / gain, p);
    } else if (job->in.itemsize == 4) LOAD(float, AS_IS);
    else if (job->in.itemsize == 2 && decoding) LOAD(uint16_t, DECODED);
    else if (job->in.itemsize == 2) LOAD(uint16_t, SCALED);
    else if (decoding) LOAD(uint8_t, DECODED);
    else LOAD(uint8_t, SCALED);
}

/* Mix each pixel with grey until it lies between 0 and the peak. */
INLINE void into_gamut(Planes *restrict p, const float *restrict luminance, float peak) {
    EACH {
        float r = p->r[i], g = p->g[i], b = p->b[i], grey = smaller(luminance[i], peak);
        float low = lowest(r, g, b), high = highest(r, g, b), from_below = grey / larger(grey - low, TINY);
        float kept = smaller(smaller(from_below, (peak - grey) / larger(high - grey, TINY)), 1.0f);
        float floor = kept == from_below ? 0.0f : low + (1.0f - kept) * (grey - low);
        int inside = (low >= 0.0f) & (high <= peak); /* exactly as in a block that needs no mixing */
        if (inside) floor = low = 0.0f, kept = 1.0f;
        p->r[i] = floor + kept * (r - low), p->g[i] = floor + kept * (g - low), p->b[i] = floor + kept * (b - low);
    }
}

INLINE int leaves_gamut(const Planes *restrict p, float peak) {
    int outside = 0;
    EACH outside |= (lowest(p->r[i], p->g[i], p->b[i]) < 0.0f) | (highest(p->r[i], p->g[i], p->b[i]) > peak);
    return outside;
}

INLINE void to_display(const Job *job, const Numbers *restrict k, Planes *restrict p) {
    float grey[BLOCK];
    if (!k->same_primaries) {
        luminance(k, p, grey);
        EACH transform(p, i, k->to_output, p->r[i], p->g[i], p->b[i]);
        if (leaves_gamut(p, k->peak)) into_gamut(p, grey, k->peak);
    } else if (job->preserve != PRESERVE_PERCEPTUAL && leaves_gamut(p, k->peak)) {
        luminance(k, p, grey);
        into_gamut(p, grey, k->peak);
    }
    for (int c = 0; c < 3; c++) {
        float *restrict values = plane(p, c);
        if (k->black[c] != 0.0f || k->range[c] != 1.0f) EACH values[i] = k->black[c] + k->range[c] * values[i];
    }
}

/* sRGB's transfer function from 0 to 255, within 0.01. Above its straight part, a minimax polynomial of the root.
 * Its even and its odd powers are summed apart, so that neither has to wait for the root. */
INLINE float srgb_code(float linear) {
    const float x = float_of(within(bits_of(linear), bits_of(0.0031308f), ONE_BITS));
    const float even = -11.467334f + x * (-758.7237f + x * (-6030.8228f + x * (-8546.243f + x * -954.6238f)));
    const float odd = 424.90347f + x * (2545.7832f + x * (9193.752f + x * 4392.434f));
    return smaller(linear * (255 * 12.92f), even + sqrtf(x) * odd);
}

/* Returns whether the values are now encoded. They are if the output is sRGB, for which no way back is given. */
INLINE int finish_look(const Job *job, const Numbers *restrict k, Planes *restrict p, int y, int x, int wide) {
    const Table *tables = job->tables;
    const int is_direct = !tables[TO_SRGB].values;
    Planes beyond;
    float scale[BLOCK], grey[BLOCK];
    if (!is_direct) into_srgb(k, p, &beyond, scale);
    for (int c = 0; c < 3; c++) {
        float *values = plane(p, c);
        if (is_direct && !tables[ENCODE].values) EACH values[i] = srgb_code(values[i]) * (1.0f / 255);
        else look_up(tables[is_direct ? ENCODE : TO_SRGB], values, values);
    }
    through_table(job, p, wide);
    if (job->grain.buf) add_grain(job, p, y, x);
    if (is_direct) return 1;
    for (int c = 0; c < 3; c++) look_up(tables[FROM_SRGB], plane(p, c), plane(p, c));
    out_of_srgb(k, p, &beyond, scale);
    EACH grey[i] = positive(dot(k->output_luminance, p->r[i], p->g[i], p->b[i]));
    into_gamut(p, grey, k->peak);
    return 0;
}

/* Each pixel's four bytes are written whole, and the next pixel overwrites the spare one. */
INLINE void close_up(const uint32_t *restrict words, uint8_t *restrict rgb) {
    for (int i = 0; i < BLOCK; i += 8)
        for (int j = i; j < i + 8; j++) memcpy(rgb + 3 * j, words + j, 4);
}

INLINE uint32_t in_byte(int32_t code, int place) { return (uint32_t)code << 8 * (PY_LITTLE_ENDIAN ? place : 3 - place); }

INLINE void unpack(const void *rgb, char *to, Py_ssize_t stride, int size, int n) {
    if (stride == 3 * size) memcpy(to, rgb, (size_t)n * 3 * size);
    else for (int i = 0; i < n; i++) memcpy(to + i * stride, (const char *)rgb + 3 * i * size, 3 * size);
}

#define STORE(Type, convert)                                                                          \
    do {                                                                                              \
        Type rgb[3 * BLOCK];                                                                          \
        EACH rgb[3 * i] = convert(p->r[i]), rgb[3 * i + 1] = convert(p->g[i]), rgb[3 * i + 2] = convert(p->b[i]); \
        unpack(rgb, to, stride, sizeof(Type), n);                                                     \
    } while (0)
#define UNROUNDED(value) (value)
#define ROUNDED(value) (int32_t)((value) * top_code + THRESHOLD)
#define THRESHOLD (least + spread * (float)(int32_t)((phase + (uint32_t)i * DITHER_X) >> 8))

INLINE void store(const Job *job, Planes *restrict p, char *to, int y, int x, int n, int is_encoded, int wide) {
    float top_code = job->numbers.top_code;
    float spread = job->dither ? 31.0f / 32 / (1 << 24) : 0.0f, least = job->dither ? 1.0f / 64 : 0.5f;
    uint32_t phase = (uint32_t)y * DITHER_Y + (uint32_t)x * DITHER_X;
    Py_ssize_t stride = job->out.strides[1];
    int by_formula = !job->tables[ENCODE].values && !is_encoded;
    for (int c = 0; c < 3 && !by_formula && !is_encoded; c++) look_up(job->tables[ENCODE], plane(p, c), plane(p, c));
    if (job->out.itemsize == 1) {
        uint32_t words[BLOCK];
        uint8_t rgb[3 * BLOCK + 4];
#define WORD(code) in_byte(code(p->r[i]), 0) | in_byte(code(p->g[i]), 1) | in_byte(code(p->b[i]), 2)
#define FROM_LINEAR(value) (int32_t)(srgb_code(value) + THRESHOLD)
        if (by_formula) EACH words[i] = WORD(FROM_LINEAR);
        else EACH words[i] = WORD(ROUNDED);
        const int in_place = wide && stride == 3 && n == BLOCK;
        if (wide) three_of_four(words, in_place ? (uint8_t *)to : rgb, BLOCK);
        else close_up(words, rgb);
        if (!in_place) unpack(rgb, to, stride, 1, n);
    } else if (job->out.itemsize == 2) {
        STORE(uint16_t, ROUNDED);
    } else {
        STORE(float, UNROUNDED);
    }
}

/* Down one column of blocks after another. The next block's memory is fetched in parts, during the arithmetic. */
INLINE void run(const Job *job, int wide) {
    const Numbers k = job->numbers;
    Planes p;
    Columns columns;
    const int height = (int)job->out.shape[0], width = (int)job->out.shape[1];
    const Py_ssize_t half = 3 * BLOCK / 2 * job->in.itemsize;
    for (int x = 0; x < width; x += BLOCK) {
        int n = width - x < BLOCK ? width - x : BLOCK;
        if (job->grid.buf) find_columns(job, job->left + x, &columns);
        for (int y = 0; y < height; y++) {
            const char *from = (const char *)job->in.buf + y * job->in.strides[0] + x * job->in.strides[1];
            char *to = (char *)job->out.buf + y * job->out.strides[0] + x * job->out.strides[1];
            load(job, &k, from, &p, n, wide);
            announce(from + job->in.strides[0], half);
            if (job->grid.buf) expose_locally(job, &k, &p, job->top + y, &columns, wide);
            announce(from + job->in.strides[0] + half, half);
            if (k.vignette_stops != 0.0f) vignette(&k, &p, job->top + y, job->left + x);
            tone(job, &k, &p);
            to_display(job, &k, &p);
            int is_encoded = job->nodes.buf && finish_look(job, &k, &p, job->top + y, job->left + x, wide);
            announce(to + job->out.strides[0], 3 * BLOCK * job->out.itemsize);
            store(job, &p, to, job->top + y, job->left + x, n, is_encoded, wide);
        }
    }
}

static void run_baseline(const Job *job) { run(job, 0); }
WIDE static void run_wide(const Job *job) { run(job, 1); }

void filmic_run(const Job *job) { (has_wide() ? run_wide : run_baseline)(job); }
