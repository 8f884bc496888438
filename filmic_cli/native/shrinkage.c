/* Shrinkage of overlapping 8 x 8 cosine transforms. develop/denoise/shrinkage.py explains it, and has it in NumPy.
 *
 * The plane is done in strips, from top to bottom. A strip's rows are dealt out into four runs, of every fourth
 * pixel, so that each lane of a vector holds another block and nothing is ever transposed. */
#include "denoise.h"

enum {
    LANES = 32,             /* groups of four columns in a strip. A block spans two, so the last lane is idle */
    SPAN = 4 * LANES,       /* columns read */
    DONE = 4 * (LANES - 2), /* columns that all their blocks cover */
    PAD = 8,
};

typedef struct {
    Py_buffer in, pilot, out, floor;
    float per_noise;
} Job;

typedef struct {
    float rows[2][4][SPAN]; /* the upper and the lower half of a row of blocks take turns */
    float columns[8][SPAN + PAD];
} Source;

typedef struct {
    Source in, pilot;
    float spectra[8][8][LANES], energy[10][8][LANES], kept[LANES];
    float left[8][SPAN], right[8][PAD + SPAN], weights[PAD + LANES], across[SPAN];
    float waiting[4][SPAN], waiting_across[SPAN], done[4][SPAN];
} Strip;

static const float WINDOW[8] = {0.19509032f, 0.55557023f, 0.83146961f, 0.98078528f,
                                0.98078528f, 0.83146961f, 0.55557023f, 0.19509032f};

/* Half the cosines of sixteenths of pi. */
#define C1 0.49039264f
#define C2 0.46193977f
#define C3 0.41573481f
#define C4 0.35355339f
#define C5 0.27778512f
#define C6 0.19134172f
#define C7 0.09754516f
#define EIGHT(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)

/* The odd half of the transform, which is its own inverse. */
INLINE void odd(float a, float b, float c, float d, float *out) {
    out[0] = C1 * a + C3 * b + C5 * c + C7 * d;
    out[1] = C3 * a - C7 * b - C1 * c - C5 * d;
    out[2] = C5 * a - C1 * b + C7 * c + C3 * d;
    out[3] = C7 * a - C5 * b + C3 * c - C1 * d;
}

INLINE void forward(float *v) {
    const float a = v[0] + v[7], b = v[1] + v[6], c = v[2] + v[5], d = v[3] + v[4];
    float o[4];
    odd(v[0] - v[7], v[1] - v[6], v[2] - v[5], v[3] - v[4], o);
    v[0] = C4 * ((a + d) + (b + c)), v[4] = C4 * ((a + d) - (b + c));
    v[2] = C2 * (a - d) + C6 * (b - c), v[6] = C6 * (a - d) - C2 * (b - c);
    v[1] = o[0], v[3] = o[1], v[5] = o[2], v[7] = o[3];
}

INLINE void backward(float *v) {
    const float p = C4 * (v[0] + v[4]), q = C4 * (v[0] - v[4]), r = C2 * v[2] + C6 * v[6], s = C6 * v[2] - C2 * v[6];
    float o[4];
    odd(v[1], v[3], v[5], v[7], o);
    v[0] = p + r + o[0], v[1] = q + s + o[1], v[2] = q - s + o[2], v[3] = p - r + o[3];
    v[7] = p + r - o[0], v[6] = q + s - o[1], v[5] = q - s - o[2], v[4] = p - r - o[3];
}

INLINE void load(const Py_buffer *plane, Py_ssize_t top, Py_ssize_t left, float (*restrict rows)[SPAN]) {
    const Py_ssize_t first = left > 0 ? left : 0, end = left + SPAN < plane->shape[1] ? left + SPAN : plane->shape[1];
    float edge[SPAN];
    for (int y = 0; y < 4; y++) {
        const float *row = ROW(float, *plane, nearest(top + y, plane->shape[0])), *from = row + first;
        if (end - first < SPAN) {
            for (Py_ssize_t x = 0; x < first - left; x++) edge[x] = row[0];
            memcpy(edge + (first - left), from, (end - first) * sizeof *edge);
            for (Py_ssize_t x = end - left; x < SPAN; x++) edge[x] = row[end - 1];
            from = edge;
        }
        for (int l = 0; l < LANES; l++)
            for (int p = 0; p < 4; p++) rows[y][p * LANES + l] = from[4 * l + p];
    }
}

INLINE void announce_row(const Py_buffer *plane, Py_ssize_t y, Py_ssize_t left) {
    announce(ROW(float, *plane, nearest(y, plane->shape[0])) + (left > 0 ? left : 0), SPAN * sizeof(float));
}

INLINE void transform_columns(float (*restrict upper)[SPAN], float (*restrict lower)[SPAN],
                              float (*restrict columns)[SPAN + PAD]) {
    for (int x = 0; x < SPAN; x++) {
        float v[8] = {upper[0][x], upper[1][x], upper[2][x], upper[3][x],
                      lower[0][x], lower[1][x], lower[2][x], lower[3][x]};
        forward(v);
#define STORE(u) columns[u][x] = v[u]
        EIGHT(STORE);
#undef STORE
    }
}

/* The energy is summed with its neighbours along the row, by 1, 2, 1. */
INLINE void transform_row(const float *restrict row, float (*restrict spectrum)[LANES],
                          float (*restrict energy)[LANES], int wants_spectrum, int wants_energy) {
    for (int l = 0; l < LANES; l++) {
#define PIXEL(x) row[x % 4 * LANES + l + x / 4]
#define STORE(k) spectrum[k][l] = v[k]
#define SQUARE(k) v[k] * v[k]
#define AROUND(k) energy[k][l] = e[k ? k - 1 : 1] + 2 * e[k] + e[k < 7 ? k + 1 : 6]
        float v[8] = {EIGHT(PIXEL)};
        forward(v);
        const float e[8] = {EIGHT(SQUARE)};
        if (wants_spectrum) EIGHT(STORE);
        if (wants_energy) EIGHT(AROUND);
#undef STORE
    }
}

INLINE float gain(float energy, float floor, int guided) {
    energy = at_most(energy, 1e9f);
    if (!guided) energy *= energy;
    return no_less(energy / (energy + 1), floor);
}

INLINE void shrink_row(Strip *restrict s, int u, float scale, const float *restrict floor, int guided) {
    for (int k = 0; k < 8; k++)
        for (int l = 0; l < LANES; l++) {
            const float energy = s->energy[u][k][l] + 2 * s->energy[u + 1][k][l] + s->energy[u + 2][k][l];
            const float share = gain(energy * scale, floor[k], guided);
            s->spectra[u][k][l] *= share;
            s->kept[l] += share * share;
        }
}

INLINE void restore_row(float (*restrict spectrum)[LANES], const float *restrict weights, float *restrict left,
                        float *restrict right) {
    for (int l = 0; l < LANES; l++) {
#define WEIGHTED(k) spectrum[k][l] * weights[l]
#define STORE(x) (x < 4 ? left : right)[x % 4 * LANES + l] = v[x] * WINDOW[x]
        float v[8] = {EIGHT(WEIGHTED)};
        backward(v);
        EIGHT(STORE);
#undef STORE
    }
}

/* Adds the upper half of these blocks to the lower half of the last ones, which finishes four rows. */
INLINE void restore_columns(Strip *restrict s) {
    for (int p = 0; p < 4; p++)
        for (int l = 0; l < LANES; l++)
            s->across[p * LANES + l] = WINDOW[p] * s->weights[PAD + l] + WINDOW[p + 4] * s->weights[PAD + l - 1];
    for (int x = 0; x < SPAN; x++) {
#define BOTH(u) s->left[u][x] + s->right[u][PAD + x - 1]
        float v[8] = {EIGHT(BOTH)};
        backward(v);
        for (int y = 0; y < 4; y++) {
            s->done[y][x] = (s->waiting[y][x] + WINDOW[y] * v[y]) /
                            (WINDOW[y + 4] * s->waiting_across[x] + WINDOW[y] * s->across[x]);
            s->waiting[y][x] = WINDOW[y + 4] * v[y + 4];
        }
        s->waiting_across[x] = s->across[x];
    }
}

INLINE void store(const Py_buffer *out, Py_ssize_t top, Py_ssize_t left, float (*restrict done)[SPAN]) {
    const Py_ssize_t first = left + 4 > 0 ? left + 4 : 0;
    const Py_ssize_t end = left + 4 + DONE < out->shape[1] ? left + 4 + DONE : out->shape[1];
    float row[SPAN];
    for (int y = 0; y < 4; y++) {
        if (top + y < 0 || top + y >= out->shape[0]) continue;
        for (int l = 0; l < LANES; l++)
            for (int p = 0; p < 4; p++) row[4 * l + p] = done[y][p * LANES + l];
        memcpy(ROW(float, *out, top + y) + first, row + (first - left), (end - first) * sizeof *row);
    }
}

INLINE void run(const Job *job, Strip *restrict s, int guided) {
    const int lead = guided ? 6 : 4;
    for (Py_ssize_t left = -lead; left + 4 < job->in.shape[1]; left += DONE) {
        load(&job->in, -lead, left, s->in.rows[0]);
        if (guided) load(&job->pilot, -lead, left, s->pilot.rows[0]);
        int upper = 0;
        for (Py_ssize_t top = -lead; top < job->in.shape[0]; top += 4, upper = !upper) {
            load(&job->in, top + 4, left, s->in.rows[!upper]);
            transform_columns(s->in.rows[upper], s->in.rows[!upper], s->in.columns);
            if (guided) {
                load(&job->pilot, top + 4, left, s->pilot.rows[!upper]);
                transform_columns(s->pilot.rows[upper], s->pilot.rows[!upper], s->pilot.columns);
            }
            for (int u = 0; u < 8; u++) {
                if (u < 4) announce_row(&job->in, top + 8 + u, left);
                else if (guided) announce_row(&job->pilot, top + 4 + u, left);
                transform_row(s->in.columns[u], s->spectra[u], s->energy[u + 1], 1, !guided);
                if (guided) transform_row(s->pilot.columns[u], NULL, s->energy[u + 1], 0, 1);
            }
            memcpy(s->energy[0], s->energy[2], sizeof *s->energy);
            memcpy(s->energy[9], s->energy[7], sizeof *s->energy);
            for (int l = 0; l < LANES; l++) s->kept[l] = 1;
            for (int u = 0; u < 8; u++) {
                if (u < 4) announce_row(&job->out, top + u, left);
                shrink_row(s, u, job->per_noise / 16, ROW(float, job->floor, u), guided);
            }
            for (int l = 0; l < LANES; l++) s->weights[PAD + l] = 1 / s->kept[l];
            for (int u = 0; u < 8; u++) restore_row(s->spectra[u], s->weights + PAD, s->left[u], s->right[u] + PAD);
            restore_columns(s);
            store(&job->out, top, left, s->done);
        }
    }
}

INLINE void run_either(const Job *job, Strip *strip) { job->pilot.buf ? run(job, strip, 1) : run(job, strip, 0); }
WIDE static void run_wide(const Job *job, Strip *strip) { run_either(job, strip); }
static void run_baseline(const Job *job, Strip *strip) { run_either(job, strip); }

/* shrink(plane, pilot, out, 1 / noise, floor). The pilot may be None. */
PyObject *filmic_shrink(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in, *pilot, *out, *floor;
    char *memory = NULL;
    const int ok = PyArg_ParseTuple(arguments, "OOOfO", &in, &pilot, &out, &job.per_noise, &floor) &&
                   get_rows(in, &job.in, 2, "f", 0) && get_like(out, &job.out, &job.in, "f", PyBUF_WRITABLE) &&
                   (pilot == Py_None || get_like(pilot, &job.pilot, &job.in, "f", 0)) &&
                   get_rows(floor, &job.floor, 2, "f", 0) &&
                   require(job.floor.shape[0] == 8 && job.floor.shape[1] == 8, "the floor must be 8 x 8") &&
                   (memory = zeroed(sizeof(Strip) + CACHE_LINE));
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job, aligned(memory));
        Py_END_ALLOW_THREADS
    }
    free(memory);
    return finish(ok, (Py_buffer *[]){&job.in, &job.pilot, &job.out, &job.floor, NULL});
}
