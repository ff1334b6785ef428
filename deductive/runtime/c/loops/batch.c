/* Python hands its arrays over as they are. To describe them there would take longer than small loops do. */
#include "loops/batch.h"

#include <stdlib.h>

/* From CPython's stable interface, as in host.c. */
typedef struct {
    void *data;
    python_t owner;
    ptrdiff_t bytes, item_size;
    int read_only, axes;
    char *format;
    ptrdiff_t *sizes, *strides, *suboffsets;
    void *internal;
} buffer_t;
enum { WITH_STRIDES = 0x18 };
int PyObject_GetBuffer(python_t object, buffer_t *buffer, int flags);
void PyBuffer_Release(buffer_t *buffer);
ptrdiff_t PyObject_Size(python_t object);
ptrdiff_t PyList_Size(python_t list);
python_t PyList_GetItem(python_t list, ptrdiff_t at);
extern char _Py_NoneStruct;

/* Its memory stays where it is for as long as Python holds it. */
static bool describe_array(python_t array, array_t *into) {
    buffer_t buffer;
    if (array == &_Py_NoneStruct) return *into = (array_t){0}, true;
    if (PyObject_GetBuffer(array, &buffer, WITH_STRIDES)) return false;
    into->data = buffer.data;
    into->single = buffer.item_size == sizeof(float);
    into->batch_stride = buffer.sizes[0] > 1 ? buffer.strides[0] : 0;
    for (int axis = 1; axis < buffer.axes; axis++) {
        into->sizes[axis - 1] = buffer.sizes[axis];
        into->strides[axis - 1] = buffer.strides[axis];
    }
    PyBuffer_Release(&buffer);
    return true;
}

bool describe_arrays(python_t list, array_t *into) {
    for (ptrdiff_t at = 0; at < PyList_Size(list); at++)
        if (!describe_array(PyList_GetItem(list, at), into + at)) return false;
    return true;
}

static int compare_keys(const void *first, const void *second) {
    const int64_t a = *(const int64_t *)first, b = *(const int64_t *)second;
    return (a > b) - (a < b);
}

/* An instance's key has its number in the low bits, and its length, negated, above them. */
static int64_t choose_instances(const int64_t *lengths, const bool *chosen, int64_t count, int64_t *order) {
    const int64_t numbers = (int64_t)1 << 32;
    int64_t taken = 0;
    for (int64_t at = 0; at < count; at++)
        if (!chosen || chosen[at]) order[taken++] = at - lengths[at] * numbers;
    if (taken > 1) qsort(order, (size_t)taken, sizeof *order, compare_keys);
    for (int64_t at = 0; at < taken; at++) order[at] &= numbers - 1;
    return taken;
}

batch_t *batch_new(python_t arrays, int inputs, bool unweighted) {
    enum { LENGTHS, RESULTS, CHOSEN, FIRST_INPUT };
    const ptrdiff_t listed = PyList_Size(arrays), count = PyObject_Size(PyList_GetItem(arrays, LENGTHS));
    batch_t *batch = malloc(sizeof *batch + listed * sizeof(array_t) + count * sizeof(int64_t));
    if (!batch) return NULL;
    array_t *described = (array_t *)(batch + 1);
    if (!describe_arrays(arrays, described)) {
        free(batch);
        return NULL;
    }
    int64_t *order = (int64_t *)(described + listed);
    double *results = (double *)described[RESULTS].data;
    *batch = (batch_t){.inputs = described + FIRST_INPUT,
                       .marginals = listed > FIRST_INPUT + inputs ? described + FIRST_INPUT + inputs : NULL,
                       .lengths = (int64_t *)described[LENGTHS].data,
                       .order = order,
                       .totals = results,
                       .exponents = results + count,
                       .statuses = results + 2 * count,
                       .unweighted = unweighted};
    batch->instances = choose_instances(batch->lengths, (bool *)described[CHOSEN].data, count, order);
    return batch;
}

void batch_free(batch_t *batch) { free(batch); }

int64_t batch_instance(const batch_t *batch, int64_t place) { return batch->order[place]; }
