/* The quick test for dead sites and hot clusters. develop/denoise/defects.py explains it, and has it in NumPy. */
#include "denoise.h"

enum { RUN = 128 };

typedef struct {
    Py_buffer in, flags;
    int far, margin;
    uint16_t black, least;
} Job;

/* Against the range of its peers. What passes this with all of them also passes with fewer, spread aside. */
INLINE uint16_t is_suspect(const Job *job, uint16_t site, uint16_t most, uint16_t fewest, int minds_spread) {
    const uint16_t highest = beyond(most, job->black), lowest = beyond(fewest, job->black), quarter = lowest >> 2;
    const uint16_t here = beyond(site, job->black), excess = beyond(here, highest), spread = highest - lowest;
    const int is_alone = !minds_spread || beyond(beyond(excess, spread), spread) > spread;
    return ((excess > higher(highest, job->least)) & is_alone) | ((lowest > job->least) & (here <= quarter));
}

/* Two peers rule out most runs. */
INLINE int may_have_suspects(const Job *job, const uint16_t *row) {
    const uint16_t *west = row - job->far, *east = row + job->far;
    uint16_t any = 0;
    for (int x = 0; x < RUN; x++) any |= is_suspect(job, row[x], higher(west[x], east[x]), lower(west[x], east[x]), 0);
    return any;
}

INLINE void run(const Job *given) {
    const Job copy = *given, *job = &copy; /* which no flag can overlap */
    const Py_ssize_t width = job->flags.shape[1], far = job->far, margin = job->margin;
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
            if (stop >= RUN && !may_have_suspects(job, row + start)) continue;
            INDEPENDENT for (Py_ssize_t x = start; x < stop; x++)
                flags[x] = (uint8_t)is_suspect(job, row[x], OF_EIGHT(higher), OF_EIGHT(lower), 1);
        }
    }
}

WIDE static void run_wide(const Job *job) { run(job); }
static void run_baseline(const Job *job) { run(job); }

static int consistent(Job *job) {
    job->margin = (int)(job->in.shape[0] - job->flags.shape[0]) / 2;
    return require(job->far > 0 && job->margin >= job->far &&
                       job->in.shape[1] == job->flags.shape[1] + 2 * job->margin,
                   "the window's margin must reach the sites that are compared");
}

/* suspects(window, flags, far, black, least) */
PyObject *filmic_suspects(PyObject *module, PyObject *arguments) {
    Job job = {0};
    PyObject *in, *flags;
    const int ok = PyArg_ParseTuple(arguments, "OOiHH", &in, &flags, &job.far, &job.black, &job.least) &&
                   get_rows(in, &job.in, 2, "H", 0) && get_rows(flags, &job.flags, 2, "B", PyBUF_WRITABLE) &&
                   consistent(&job);
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        (has_wide() ? run_wide : run_baseline)(&job);
        Py_END_ALLOW_THREADS
    }
    return finish(ok, (Py_buffer *[]){&job.in, &job.flags, NULL});
}
