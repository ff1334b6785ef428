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
ptrdiff_t PyList_Size(python_t list);
python_t PyList_GetItem(python_t list, ptrdiff_t at);
extern char _Py_NoneStruct;

/* Its memory stays where it is for as long as Python holds it. */
static bool describe_array(python_t array, array_t *into) {
    buffer_t buffer;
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

static int compare_keys(const void *one, const void *other) {
    const int64_t a = *(const int64_t *)one, b = *(const int64_t *)other;
    return (a > b) - (a < b);
}

/* An instance's key has its number in the low bits, and its length, negated, above them. */
static int64_t choose_instances(const int64_t *lengths, const bool *chosen, int64_t count, int64_t *order) {
    const int64_t numbers = (int64_t)1 << 32;
    int64_t taken = 0;
    for (int64_t at = 0; at < count; at++)
        if (!chosen || chosen[at]) order[taken++] = at - lengths[at] * numbers;
    qsort(order, (size_t)taken, sizeof *order, compare_keys);
    for (int64_t at = 0; at < taken; at++) order[at] &= numbers - 1;
    return taken;
}

batch_t *batch_new(python_t inputs, python_t marginals, python_t columns, int64_t count, bool unweighted) {
    const bool has_marginals = marginals != &_Py_NoneStruct;
    const size_t arrays = PyList_Size(inputs) + (has_marginals ? PyList_Size(marginals) : 0);
    batch_t *batch = malloc(sizeof *batch + arrays * sizeof(array_t) + (size_t)count * sizeof(int64_t));
    if (!batch) return NULL;
    array_t *described = (array_t *)(batch + 1), *structure = described + PyList_Size(inputs), own[5] = {0};
    if (!describe_arrays(inputs, described) || !describe_arrays(columns, own) ||
        (has_marginals && !describe_arrays(marginals, structure))) {
        free(batch);
        return NULL;
    }
    int64_t *order = (int64_t *)(described + arrays);
    *batch = (batch_t){.inputs = described,
                       .marginals = has_marginals ? structure : NULL,
                       .lengths = (int64_t *)own[0].data,
                       .order = order,
                       .totals = (double *)own[1].data,
                       .exponents = (double *)own[2].data,
                       .statuses = (int *)own[3].data,
                       .unweighted = unweighted};
    batch->instances = choose_instances(batch->lengths, (bool *)own[4].data, count, order);
    return batch;
}

void batch_free(batch_t *batch) { free(batch); }

int64_t batch_instance(const batch_t *batch, int64_t place) { return batch->order[place]; }
