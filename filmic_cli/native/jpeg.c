/* The entropy-coded data of a baseline JPEG with full colour (ITU-T T.81). formats/writers/jpeg_band.py explains it.
 *
 * Each lane of a vector holds another block, so nothing is ever transposed. The arithmetic is in whole numbers, and
 * rounds where libjpeg-turbo rounds, so the bytes are the same as that library's. It is quicker only with AVX2, and is
 * not offered otherwise. */
#include "native.h"

#ifndef CAN_BE_WIDE
PyMethodDef filmic_jpeg_methods[] = {{NULL, NULL, 0, NULL}};
#else

enum {
    LANES = 16,                    /* blocks side by side */
    MOST_ENTRIES = LANES * 3 * 64, /* that they can take */
    MOST_BYTES = 4 * MOST_ENTRIES,
    USUAL = 32, /* smaller levels are looked up together with their run */
};
enum { END_OF_BLOCK = 0x00, SIXTEEN_ZEROS = 0xF0 };

typedef struct {
    Py_buffer rgb, steps, codes;
    uint8_t *scan;
    size_t length, room;
} Job;

typedef int32_t Blocks[64][LANES];

/* For brightness or for colour, in zigzag order. A coefficient's level is the nearest whole number of steps. */
typedef struct {
    int64_t per_step[64];
    int32_t most_for_zero[64], start[64];
    uint32_t usual[16][2 * USUAL];
    const uint32_t *dc, *ac;
} Tables;

/* An entry is up to 27 bits of the scan, above their count in the lowest 5. */
typedef struct {
    Blocks samples[3], rows;
    uint32_t present[3][2][LANES]; /* a bit for each level that is not 0 */
    Tables tables[2];
    uint32_t entries[MOST_ENTRIES + 1];
    uint8_t edge[3 * 8 * LANES + 1], bytes[MOST_BYTES + 8];
    uint64_t waiting; /* bits that have not yet filled a byte */
    unsigned count;
} Work;

#define EACH for (int l = 0; l < LANES; l++)
#ifdef __clang__
#define ROLLED
#else
#define ROLLED _Pragma("GCC unroll 1") /* or it would unroll a short loop, and then leave it scalar */
#endif

static const uint8_t ZIGZAG[64] = {
    0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,  12, 19, 26, 33, 40, 48,
    41, 34, 27, 20, 13, 6,  7,  14, 21, 28, 35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23,
    30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
};

INLINE int32_t byte_of(uint32_t word, int place) { return word >> 8 * place & 255; }

/* One row of every block as JFIF's Y, Cb and Cr, the last two about 0. A byte beyond the pixels is read. */
INLINE void load(Work *restrict w, const uint8_t *restrict rgb, int y) {
    uint32_t words[8][LANES];
    EACH for (int x = 0; x < 8; x++) memcpy(&words[x][l], rgb + 3 * (8 * l + x), 4);
    for (int x = 0; x < 8; x++) EACH {
        const int32_t green = byte_of(words[x][l], 1);
        const int32_t red = byte_of(words[x][l], 0) - green, blue = byte_of(words[x][l], 2) - green;
        w->samples[0][8 * y + x][l] = green + ((19595 * red + 7471 * blue + 32768) >> 16);
        w->samples[1][8 * y + x][l] = (32768 * blue - 11059 * red + 32767) >> 16;
        w->samples[2][8 * y + x][l] = (32768 * red - 5329 * blue + 32767) >> 16;
    }
}

/* The cosine transform of Loeffler, Ligtenberg and Moschytz (1989), with factors of 13 bits. The first of the two
 * passes keeps two more bits, and the second leaves its result eight times too large. */
INLINE void transform(int32_t (*restrict in)[LANES], int32_t (*restrict out)[LANES], int stride, int is_first) {
    const int shift = is_first ? 11 : 15, half = 1 << (shift - 1);
#define SUM(k) (in[(k) * stride][l] + in[(7 - (k)) * stride][l])
#define GAP(k) (in[(k) * stride][l] - in[(7 - (k)) * stride][l])
#define PLAIN(value) (is_first ? (value) * 4 : ((value) + 2) >> 2)
    EACH {
        const int32_t outer = SUM(0) + SUM(3), inner = SUM(1) + SUM(2), p = SUM(0) - SUM(3), q = SUM(1) - SUM(2);
        const int32_t a = GAP(0), b = GAP(1), c = GAP(2), d = GAP(3);
        const int32_t even = 4433 * (p + q) + half, odd = 9633 * ((a + c) + (b + d)) + half;
        const int32_t ac = odd - 3196 * (a + c), bd = odd - 16069 * (b + d), ad = 7373 * (a + d), bc = 20995 * (b + c);
        out[0][l] = PLAIN(outer + inner), out[4 * stride][l] = PLAIN(outer - inner);
        out[2 * stride][l] = (even + 6270 * p) >> shift, out[6 * stride][l] = (even - 15137 * q) >> shift;
        out[1 * stride][l] = (12299 * a + ac - ad) >> shift, out[3 * stride][l] = (25172 * b + bd - bc) >> shift;
        out[5 * stride][l] = (16819 * c + ac - bc) >> shift, out[7 * stride][l] = (2446 * d + bd - ad) >> shift;
    }
}

/* A bit for each of 32 coefficients whose level is not 0. They are spelt out so that it stays in a register. */
INLINE void find_present(int32_t (*restrict block)[LANES], const int32_t *restrict most_for_zero, int first,
                         uint32_t *restrict present) {
#define ONE(k) (uint32_t)(abs(block[ZIGZAG[first + k]][l]) > most_for_zero[first + k]) << (k)
#define FOUR(k) ONE(k) | ONE(k + 1) | ONE(k + 2) | ONE(k + 3)
#define SIXTEEN(k) FOUR(k) | FOUR(k + 4) | FOUR(k + 8) | FOUR(k + 12)
    INDEPENDENT ROLLED EACH present[l] = SIXTEEN(0) | SIXTEEN(16);
}

/* A Huffman code for the run of zeros and the level's size, and then the level's own bits. */
INLINE uint32_t entry_for(const uint32_t *codes, Py_ssize_t run, int32_t level) {
    const int size = level ? (bits_of((float)level) >> 23 & 255) - 126 : 0;
    const uint32_t code = codes[16 * run + size], own = (uint32_t)(level - (level < 0)) & ((1u << size) - 1);
    return ((code >> 5 << size | own) << 5) + (((code & 31) + size) & 31);
}

/* `block` is one lane. */
INLINE int64_t level_of(const Tables *t, const int32_t *block, Py_ssize_t k) {
    return (block[t->start[k]] * t->per_step[k] + (1 << 29)) >> 30;
}

INLINE uint32_t *list_block(uint32_t *restrict next, const Tables *t, const int32_t *block, uint64_t present,
                            int32_t *last_mean) {
    const int32_t mean = (int32_t)level_of(t, block, 0);
    *next++ = entry_for(t->dc, 0, mean - *last_mean), *last_mean = mean;
    Py_ssize_t last = 0;
    for (present &= ~(uint64_t)1; present; present &= present - 1) {
        const Py_ssize_t k = __builtin_ctzll(present);
        const int64_t level = level_of(t, block, k);
        Py_ssize_t run = k - last - 1;
        last = k;
        if (run < 16 && (uint64_t)(level + USUAL) < 2 * USUAL) {
            *next++ = t->usual[run][level + USUAL];
            continue;
        }
        for (; run >= 16; run -= 16) *next++ = t->ac[SIXTEEN_ZEROS];
        *next++ = entry_for(t->ac, run, (int32_t)level);
    }
    if (last < 63) *next++ = t->ac[END_OF_BLOCK];
    return next;
}

/* Two entries at a time. Eight bytes are written, and the full ones kept. Returns the end of those. */
INLINE uint8_t *packed(Work *restrict w, uint32_t *end) {
    uint64_t waiting = w->waiting, count = w->count;
    uint8_t *next = w->bytes;
    *end = 0;
    for (const uint32_t *entry = w->entries; entry < end; entry += 2) {
        const unsigned first = entry[0] & 31, second = entry[1] & 31;
        waiting = (waiting << first | entry[0] >> 5) << second | entry[1] >> 5;
        count += first + second;
        const uint64_t word = __builtin_bswap64(waiting << (-count & 63));
        memcpy(next, &word, sizeof word);
        next += count >> 3, count &= 7;
    }
    w->waiting = waiting, w->count = (unsigned)count;
    return next;
}

/* A byte of 255 would begin a marker, so a 0 follows it. Returns 0 if there is no memory. */
static int append(Job *job, const uint8_t *from, const uint8_t *end) {
    if (job->room - job->length < 2 * MOST_BYTES) {
        uint8_t *grown = realloc(job->scan, job->room = 2 * job->room + 8 * MOST_BYTES);
        if (!grown) return 0;
        job->scan = grown;
    }
    while (from < end) {
        const uint8_t *marker = memchr(from, 255, end - from);
        const size_t count = (marker ? marker + 1 : end) - from;
        memcpy(job->scan + job->length, from, count);
        from += count, job->length += count;
        if (marker) job->scan[job->length++] = 0;
    }
    return 1;
}

INLINE void prepare(Tables *t, const uint8_t *steps, const uint32_t *codes) {
    t->dc = codes, t->ac = codes + 256;
    for (int k = 0; k < 64; k++) {
        t->per_step[k] = (1 << 30) / (8 * steps[k]) + 1; /* a hair too large, so that a half is rounded away from 0 */
        t->most_for_zero[k] = 4 * steps[k] - 1, t->start[k] = ZIGZAG[k] * LANES;
    }
    for (int run = 0; run < 16; run++)
        for (int level = -USUAL; level < USUAL; level++) t->usual[run][level + USUAL] = entry_for(t->ac, run, level);
}

/* Beyond the edges the last row and column are repeated. */
INLINE void find_coefficients(Work *restrict w, const Job *job, Py_ssize_t top, Py_ssize_t left) {
    const Py_ssize_t height = job->rgb.shape[0], rest = job->rgb.shape[1] - left;
    for (int y = 0; y < 8; y++) {
        const uint8_t *rgb = ROW(uint8_t, job->rgb, top + y < height ? top + y : height - 1) + 3 * left;
        if (rest <= 8 * LANES) {
            memcpy(w->edge, rgb, 3 * rest);
            for (Py_ssize_t x = rest; x % 8; x++) memcpy(w->edge + 3 * x, rgb + 3 * (rest - 1), 3);
            rgb = w->edge;
        }
        announce(rgb + 3 * 8 * LANES, 3 * 8 * LANES);
        load(w, rgb, y);
    }
    for (int channel = 0; channel < 3; channel++) {
        for (int y = 0; y < 8; y++) transform(w->samples[channel] + 8 * y, w->rows + 8 * y, 1, 1);
        for (int x = 0; x < 8; x++) transform(w->rows + x, w->samples[channel] + x, 8, 0);
        if (!channel) EACH w->samples[0][0][l] -= 64 * 128;
        find_present(w->samples[channel], w->tables[channel > 0].most_for_zero, 0, w->present[channel][0]);
        find_present(w->samples[channel], w->tables[channel > 0].most_for_zero, 32, w->present[channel][1]);
    }
}

WIDE static int run(Work *restrict w, Job *job) {
    const Py_ssize_t width = job->rgb.shape[1];
    int32_t means[3] = {0};
    for (int kind = 0; kind < 2; kind++)
        prepare(w->tables + kind, ROW(uint8_t, job->steps, kind), ROW(uint32_t, job->codes, kind));
    for (Py_ssize_t top = 0; top < job->rgb.shape[0]; top += 8)
        for (Py_ssize_t left = 0; left < width; left += 8 * LANES) {
            find_coefficients(w, job, top, left);
            uint32_t *next = w->entries;
            for (int l = 0; l < LANES && left + 8 * l < width; l++)
                for (int c = 0; c < 3; c++) {
                    const uint64_t present = w->present[c][0][l] | (uint64_t)w->present[c][1][l] << 32;
                    const int32_t *block = (const int32_t *)w->samples[c] + l;
                    next = list_block(next, w->tables + (c > 0), block, present, means + c);
                }
            if (!append(job, w->bytes, packed(w, next))) return 0;
        }
    w->entries[0] = 127 << 5 | 7; /* ones fill up the last byte */
    return append(job, w->bytes, packed(w, w->entries + 1));
}

static int consistent(const Job *job) {
    const Py_buffer *steps = &job->steps, *codes = &job->codes;
    return require(job->rgb.shape[2] == 3, "the picture must be RGB") &&
           require(steps->shape[0] == 2 && steps->shape[1] == 64 && codes->shape[0] == 2 && codes->shape[1] == 512 &&
                       codes->itemsize == 4,
                   "the tables must be for brightness and for colour") &&
           require(!memchr(ROW(void, *steps, 0), 0, 64) && !memchr(ROW(void, *steps, 1), 0, 64),
                   "a step must not be 0");
}

/* jpeg(rgb, steps, codes) returns bytes. The tables have a row for brightness and one for colour: 64 steps in zigzag
 * order, and an entry for each of 256 DC and 256 AC symbols. */
static PyObject *jpeg(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *rgb, *steps, *codes, *scan = NULL;
    void *memory = NULL;
    int ok = PyArg_ParseTuple(arguments, "OOO", &rgb, &steps, &codes) && get_rows(rgb, &job.rgb, 3, "B", 0) &&
             get_rows(steps, &job.steps, 2, "B", 0) && get_rows(codes, &job.codes, 2, "IL", 0) && consistent(&job) &&
             (memory = zeroed(sizeof(Work) + CACHE_LINE));
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        ok = run(aligned(memory), &job);
        Py_END_ALLOW_THREADS
        scan = ok ? PyBytes_FromStringAndSize((const char *)job.scan, (Py_ssize_t)job.length) : PyErr_NoMemory();
    }
    free(memory), free(job.scan);
    PyBuffer_Release(&job.rgb), PyBuffer_Release(&job.steps), PyBuffer_Release(&job.codes);
    return scan;
}

PyMethodDef filmic_jpeg_methods[] = {
    {"jpeg", jpeg, METH_VARARGS, "Compress 8-bit RGB as a JPEG's scan; see jpeg.c."},
    {NULL, NULL, 0, NULL},
};
#endif
