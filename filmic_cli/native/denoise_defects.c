/* The quick test for dead sites and hot clusters. develop/denoise/defects.py explains it, and has it in NumPy. */
#include "denoise.h"
#include "found.h"

enum { RUN = 128 };

typedef struct {
    Py_buffer in;
    int far, margin;
    uint16_t black, least;
} Job;

/* A suspect has twice or a quarter of the light of each of its peers. So one of those rules out most runs. */
INLINE int may_have_suspects(const uint16_t *row, const uint16_t *peers, uint16_t black, uint16_t least) {
    uint16_t any = 0;
    for (int x = 0; x < RUN; x++) {
        const uint16_t darker = lower(row[x], peers[x]), apart = higher(row[x], peers[x]) - darker;
        any |= beyond(apart, higher(beyond(darker, black), least));
    }
    return any;
}

INLINE int is_suspect(const uint16_t *above, const uint16_t *row, const uint16_t *below, Py_ssize_t far,
                      uint16_t black, uint16_t least) {
#define OF_EIGHT(pick)                                                   \
    pick(pick(pick(above[-far], above[0]), pick(above[far], row[-far])), \
         pick(pick(row[far], below[-far]), pick(below[0], below[far])))
    const uint16_t highest = beyond(OF_EIGHT(higher), black), lowest = beyond(OF_EIGHT(lower), black);
    const uint16_t here = beyond(*row, black), excess = beyond(here, highest), spread = highest - lowest;
    const uint16_t quarter = lowest >> 2;
    return ((excess > higher(highest, least)) & (beyond(beyond(excess, spread), spread) > spread)) |
           ((lowest > least) & (here <= quarter));
}

INLINE void run(const Job *job, Found *found) {
    const Py_ssize_t far = job->far, margin = job->margin, width = job->in.shape[1] - 2 * margin;
    const uint16_t black = job->black, least = job->least;
    uint8_t flags[RUN];
    for (Py_ssize_t y = 0; y < job->in.shape[0] - 2 * margin; y++)
        for (Py_ssize_t left = 0; left < width; left += RUN) {
            const Py_ssize_t count = width - left < RUN ? width - left : RUN;
            const uint16_t *above = ROW(uint16_t, job->in, y + margin - far) + margin + left;
            const uint16_t *row = ROW(uint16_t, job->in, y + margin) + margin + left;
            const uint16_t *below = ROW(uint16_t, job->in, y + margin + far) + margin + left;
            if (count == RUN && !may_have_suspects(row, row + far, black, least / 4 * 3)) continue;
            for (Py_ssize_t x = 0; x < count; x++)
                flags[x] = is_suspect(above + x, row + x, below + x, far, black, least);
            for (uint8_t *next = flags; (next = memchr(next, 1, flags + count - next)); next++)
                note(found, y * width + left + (next - flags));
        }
}

WIDE static void run_wide(const Job *job, Found *found) { run(job, found); }
static void run_baseline(const Job *job, Found *found) { run(job, found); }

/* suspects(window, margin, far, black, least)
 * gives a 64-bit number for each: its place within the margin, counted along the rows. */
PyObject *filmic_suspects(PyObject *module, PyObject *arguments) {
    Job job = {0};
    Found found = {0};
    PyObject *in;
    const int ok =
        PyArg_ParseTuple(arguments, "OiiHH", &in, &job.margin, &job.far, &job.black, &job.least) &&
        get_rows(in, &job.in, 2, "H", 0) &&
        require(job.far > 0 && job.margin >= job.far, "the window's margin must reach the sites that are compared");
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job, &found);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&job.in);
    return ok ? as_bytes(&found) : NULL;
}
