/* The kernel's arguments, checked so that no call from Python can read or write out of bounds. */
#include "kernel.h"

#include <string.h>

static int has_type(const Py_buffer *view, const char *codes) {
    const char *format = view->format + (view->format[0] == '='); /* NumPy marks unaligned data so */
    return format[0] && !format[1] && strchr(codes, format[0]);
}

static int get_pixels(PyObject *object, Py_buffer *view, int flags) {
    return PyObject_GetBuffer(object, view, flags) == 0 &&
           require(view->ndim == 3 && view->shape[2] == 3 && view->shape[0] < 1 << 30 &&
                       view->shape[1] < 1 << 30 && has_type(view, "BHf"),
                   "pixels must be height x width x 3 of uint8, uint16 or float32");
}

/* None leaves the view empty. */
static int get_floats(PyObject *object, Py_buffer *view) {
    return object == Py_None || (PyObject_GetBuffer(object, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) == 0 &&
                                 require(strcmp(view->format, "f") == 0, "tables must be aligned float32"));
}

static int get_table(PyObject *pair, Py_buffer *view, Table *table) {
    PyObject *values;
    if (!require(PyTuple_Check(pair), "a table is a pair") || !PyArg_ParseTuple(pair, "Of", &values, &table->scale) ||
        !get_floats(values, view))
        return 0;
    if (!view->buf) return 1;
    Py_ssize_t count = view->len / 4;
    if (!require(count >= 2 && count <= 120 << (23 - FRACTION_BITS), "a table has the wrong length")) return 0;
    table->values = view->buf;
    table->last = ONE_BITS + (int32_t)((count - 1) << FRACTION_BITS) - 1;
    return 1;
}

static int finish_fits(const Job *job) {
    const Py_ssize_t points = job->points, tile = (1 << TILE_BITS) + 1;
    const Py_buffer *shaper = &job->shaper;
    int nodes_fit = points >= 2 && points <= 512 && job->nodes.len == 4 * (3 * points * points * points + 1);
    int shaper_fits = !shaper->buf ||
                      (shaper->ndim == 2 && shaper->shape[0] == 3 && shaper->shape[1] >= 2 && shaper->len < 1 << 24);
    return (!job->nodes.buf || nodes_fit) && shaper_fits && (!job->grain.buf || job->grain.len == 4 * tile * tile) &&
           !job->tables[TO_SRGB].values == !job->tables[FROM_SRGB].values;
}

static int consistent(const Job *job) {
    const Py_buffer *in = &job->in, *out = &job->out, *grid = &job->grid;
    const Table *t = job->tables;
    int grid_fits = !grid->buf || (grid->ndim == 4 && grid->len < 1 << 30 && grid->shape[0] >= 2 &&
                                   grid->shape[1] >= 1 && grid->shape[2] >= 1 && grid->shape[2] <= 512 &&
                                   grid->shape[2] % 2 == 0 && grid->shape[3] == 4);
    Py_ssize_t one = in->itemsize < 4 ? 4 << 8 * in->itemsize : -1;
    int decoding_fits = !job->decoding.buf || job->decoding.len == one || job->decoding.len == 3 * one;
    return require(in->shape[0] == out->shape[0] && in->shape[1] == out->shape[1], "the tiles differ in size") &&
           require(out->strides[2] == out->itemsize, "the output's channels must be adjacent") &&
           require(job->top >= 0 && job->top < 1 << 30 && job->left >= 0 && job->left < 1 << 30, "bad origin") &&
           require(decoding_fits, "the decoding table does not match the samples") &&
           require(grid_fits, "the exposure grid has the wrong shape") &&
           require(finish_fits(job), "the colour table or the grain has the wrong shape") &&
           require(t[CURVE].values && (t[ENCODE].values || out->itemsize == 1) &&
                       (!t[GRADE].values || (t[GRADE + 1].values && t[GRADE + 2].values)),
                   "a table is missing");
}

/* render(samples, decoding, out, top, left, numbers, preserve, dither, tables, grid,
 *        (nodes, points, shaper), (grain, cosine, sine)) */
static PyObject *render(PyObject *module, PyObject *arguments) {
    Job job = {0};
    Py_buffer numbers = {0}, views[TABLES] = {{0}};
    PyObject *in, *decoding, *out, *floats, *tables, *grid, *nodes, *shaper, *grain;
    int ok = PyArg_ParseTuple(arguments, "OOOiiOipO!O(OiO)(OII)", &in, &decoding, &out, &job.top, &job.left, &floats,
                              &job.preserve, &job.dither, &PyTuple_Type, &tables, &grid, &nodes, &job.points, &shaper,
                              &grain, job.grain_steps, job.grain_steps + 1) &&
             get_floats(nodes, &job.nodes) && get_floats(shaper, &job.shaper) && get_floats(grain, &job.grain) &&
             get_pixels(in, &job.in, PyBUF_RECORDS_RO) && get_pixels(out, &job.out, PyBUF_RECORDS) &&
             get_floats(decoding, &job.decoding) && get_floats(grid, &job.grid) && get_floats(floats, &numbers) &&
             require(numbers.len == sizeof(Numbers) && PyTuple_Size(tables) == TABLES, "wrong count of settings");
    for (int t = 0; ok && t < TABLES; t++) ok = get_table(PyTuple_GetItem(tables, t), views + t, job.tables + t);
    ok = ok && consistent(&job) && (!job.grid.buf || (job.grid_row = zeroed(job.grid.len / job.grid.shape[0])));
    if (ok) {
        memcpy(&job.numbers, numbers.buf, sizeof(Numbers));
        Py_BEGIN_ALLOW_THREADS
        filmic_run(&job);
        Py_END_ALLOW_THREADS
    }
    free(job.grid_row);
    Py_buffer *held[] = {&job.in, &job.out, &job.decoding, &job.grid, &job.nodes, &job.shaper, &job.grain, &numbers};
    for (size_t v = 0; v < sizeof held / sizeof *held; v++) PyBuffer_Release(held[v]);
    for (int t = 0; t < TABLES; t++) PyBuffer_Release(views + t);
    return ok ? Py_NewRef(Py_None) : NULL;
}

PyMethodDef filmic_kernel_methods[] = {
    {"render", render, METH_VARARGS, "Render one tile; see kernel_call.c."},
    {NULL, NULL, 0, NULL},
};
