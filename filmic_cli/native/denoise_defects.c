/* The quick test for dead sites and hot clusters. develop/denoise/defects.py explains it, and has it in NumPy. */
#include "denoise.h"

enum { RUN = 128 };

typedef struct {
    Py_buffer in, flags;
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

INLINE int run(const Job *job) {
    const Py_ssize_t width = job->flags.shape[1], far = job->far, margin = job->margin;
    const uint16_t black = job->black, least = job->least;
    uint8_t any = 0;
    for (Py_ssize_t y = 0; y < job->flags.shape[0]; y++) {
        const uint16_t *above = ROW(uint16_t, job->in, y + margin - far) + margin;
        const uint16_t *row = ROW(uint16_t, job->in, y + margin) + margin;
        const uint16_t *below = ROW(uint16_t, job->in, y + margin + far) + margin;
        uint8_t *restrict flags = memset(ROW(uint8_t, job->flags, y), 0, width);
#define OF_EIGHT(pick)                                                                  \
    pick(pick(pick(above[x - far], above[x]), pick(above[x + far], row[x - far])), \
         pick(pick(row[x + far], below[x - far]), pick(below[x], below[x + far])))
        for (Py_ssize_t end = RUN; end < width + RUN; end += RUN) { /* the last run overlaps the one before */
            const Py_ssize_t stop = end < width ? end : width, start = stop < RUN ? 0 : stop - RUN;
            if (stop >= RUN && !may_have_suspects(row + start, row + start + far, black, least / 4 * 3)) continue;
            INDEPENDENT for (Py_ssize_t x = start; x < stop; x++) {
                const uint16_t highest = beyond(OF_EIGHT(higher), black), lowest = beyond(OF_EIGHT(lower), black);
                const uint16_t here = beyond(row[x], black), excess = beyond(here, highest), spread = highest - lowest;
                const uint16_t quarter = lowest >> 2;
                flags[x] = ((excess > higher(highest, least)) & (beyond(beyond(excess, spread), spread) > spread)) |
                           ((lowest > least) & (here <= quarter));
                any |= flags[x];
            }
        }
    }
    return any;
}

WIDE static int run_wide(const Job *job) { return run(job); }
static int run_baseline(const Job *job) { return run(job); }

static int consistent(Job *job) {
    job->margin = (int)(job->in.shape[0] - job->flags.shape[0]) / 2;
    return require(job->far > 0 && job->margin >= job->far &&
                       job->in.shape[1] == job->flags.shape[1] + 2 * job->margin,
                   "the window's margin must reach the sites that are compared");
}

/* suspects(window, flags, far, black, least) says whether there are any. */
PyObject *filmic_suspects(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in, *flags;
    const int ok = PyArg_ParseTuple(arguments, "OOiHH", &in, &flags, &job.far, &job.black, &job.least) &&
                   get_rows(in, &job.in, 2, "H", 0) && get_rows(flags, &job.flags, 2, "B", PyBUF_WRITABLE) &&
                   consistent(&job);
    int any = 0;
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        any = (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&job.in), PyBuffer_Release(&job.flags);
    return ok ? PyBool_FromLong(any) : NULL;
}
