/* The arrays of a batch, as the loops see them. */
#pragma once
#include "loops/api.h"

enum { MOST_AXES = 32 };

/* Of floats if `single`. Strides are in bytes. That of an array that the batch shares is 0. */
typedef struct {
    char *data;
    int64_t single, batch_stride;
    int64_t sizes[MOST_AXES], strides[MOST_AXES];
} array_t;

/* `order` has the chosen instances, longest first. api.h explains the rest. */
struct batch {
    const array_t *inputs, *marginals;
    const int64_t *lengths, *order;
    double *totals, *exponents, *statuses;
    int64_t instances;
    bool unweighted;
};

/* From a list of numpy's arrays, whose first axis is the batch. If false, Python has an exception pending. */
bool describe_arrays(python_t list, array_t *into);
