/* Hot pixels of a 16-bit mosaic. develop/denoise/hot_pixels.py explains it, and has it in NumPy. */
#include "denoise.h"
#include "found.h"

enum { RUN = 2048 }; /* sites of a row at a time */

#define SIGMAS 4.0f
#define SPREADS 8.0f
#define SPILL 0.05f

typedef struct {
    Py_buffer in, peers, witnesses;
    int step, margin;
    float black, saturated, shot, read;
} Job;

INLINE uint16_t whole(float value) { return (uint16_t)smaller(larger(value, 0), 65535); }

INLINE float sigma_at(const Job *job, float highest) {
    return sqrtf(job->shot * larger(highest - job->black, 0) + job->read);
}

INLINE int stands_out(const Job *job, float value, float highest, float lowest) {
    const float excess = value - highest, sigma = sigma_at(job, highest);
    return (excess > larger(highest - job->black, SIGMAS * sigma)) &
           ((excess > SPREADS * (highest - lowest - 3 * sigma)) | (value > job->saturated));
}

INLINE uint16_t mended(const Job *job, Py_ssize_t y, Py_ssize_t x, const uint16_t *four) {
    const uint16_t value = ROW(uint16_t, job->in, y + job->margin)[x + job->margin];
    float highest = 0, lowest = 65535, mean = 0, spill = 0;
    for (int i = 0; i < 4; i++) highest = larger(highest, four[i]), lowest = smaller(lowest, four[i]);
    if (!stands_out(job, value, highest, lowest)) return value;

    const int side = (int)job->peers.shape[2], corner = job->margin - side / 2;
    const Py_ssize_t row = y % job->peers.shape[0], start = x % job->peers.shape[1] * side * side;
    const float *peers = ROW(float, job->peers, row) + start, *witnesses = ROW(float, job->witnesses, row) + start;
    for (int down = 0; down < side; down++)
        for (int across = 0; across < side; across++, peers++, witnesses++) {
            const float site = ROW(uint16_t, job->in, y + corner + down)[x + corner + across];
            if (*peers > 0) highest = larger(highest, site), lowest = smaller(lowest, site);
            mean += site * *peers, spill += site * *witnesses;
        }
    const int is_star = spill >= SPILL * (value - highest) + sigma_at(job, highest) / 2;
    return stands_out(job, value, highest, lowest) && !is_star ? whole(mean + 0.5f) : value;
}

/* Whole numbers rule out nearly every site, and memchr finds the rest. */
INLINE void run(const Job *job, Found *found) {
    const Py_ssize_t step = job->step, margin = job->margin, width = job->in.shape[1] - 2 * margin;
    const uint16_t black = whole(job->black + 1), least = whole(SIGMAS * sqrtf(job->read));
    uint8_t suspects[RUN];
    for (Py_ssize_t y = 0; y < job->in.shape[0] - 2 * margin; y++)
        for (Py_ssize_t left = 0; left < width; left += RUN) {
            const Py_ssize_t count = width - left < RUN ? width - left : RUN;
            const uint16_t *here = ROW(uint16_t, job->in, y + margin) + margin + left;
            const uint16_t *above = ROW(uint16_t, job->in, y + margin - step) + margin + left;
            const uint16_t *below = ROW(uint16_t, job->in, y + margin + step) + margin + left;
            for (Py_ssize_t x = 0; x < count; x++) {
                const uint16_t peak = higher(higher(above[x], below[x]), higher(here[x - step], here[x + step]));
                suspects[x] = beyond(here[x], peak) > higher(beyond(peak, black), least);
            }
            for (uint8_t *next = suspects; (next = memchr(next, 1, suspects + count - next)); next++) {
                const Py_ssize_t x = next - suspects;
                const uint16_t four[] = {above[x], below[x], here[x - step], here[x + step]};
                const uint16_t value = mended(job, y, left + x, four);
                if (value != here[x]) note(found, y * width + left + x), note(found, value);
            }
        }
}

WIDE static void run_wide(const Job *job, Found *found) { run(job, found); }
static void run_baseline(const Job *job, Found *found) { run(job, found); }

static int consistent(const Job *job) {
    const Py_ssize_t side = job->peers.shape[2];
    return require(side % 2 && job->peers.shape[3] == side && job->step > 0 && job->margin >= job->step &&
                       job->margin >= side / 2,
                   "the window's margin must cover the step and the square kernels");
}

/* hot_pixels(window, margin, peers, witnesses, step, (black, saturated, shot, read))
 * gives two 64-bit numbers for each: its place within the margin, counted along the rows, and its new value. */
PyObject *filmic_hot_pixels(PyObject *module, PyObject *arguments) {
    Job job = {0};
    Found found = {0};
    PyObject *in, *peers, *witnesses;
    const int ok = PyArg_ParseTuple(arguments, "OiOOi(ffff)", &in, &job.margin, &peers, &witnesses, &job.step,
                                    &job.black, &job.saturated, &job.shot, &job.read) &&
                   get_rows(in, &job.in, 2, "H", 0) && get_rows(peers, &job.peers, 4, "f", 0) &&
                   get_like(witnesses, &job.witnesses, &job.peers, "f", 0) && consistent(&job);
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job, &found);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&job.in), PyBuffer_Release(&job.peers), PyBuffer_Release(&job.witnesses);
    return ok ? as_bytes(&found) : NULL;
}
