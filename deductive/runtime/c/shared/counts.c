/* Exact counts. A vertex's `count` is an offset in `digits`: a length, then that many digits in base 2^32,
 * least first. */
#include <string.h>

#include "shared/counts.h"

static int new_number(forest_t *forest, size_t length, uint32_t value) {
    ARRAY_RESERVE(forest->host, forest->digits, 1 + length);
    uint32_t *number = memset(forest->digits.at + forest->digits.count, 0, (1 + length) * sizeof *number);
    number[0] = 1, number[1] = value;
    forest->digits.count += 1 + length;
    return (int)(number - forest->digits.at);
}

/* sum += a * b, where `sum` has room, and zeros above its length. */
static void add_product(uint32_t *sum, const uint32_t *a, const uint32_t *b) {
    for (uint32_t i = 0; i < a[0]; i++) {
        uint64_t carry = 0;
        for (uint32_t j = 0; j < b[0] || carry; j++) {
            carry += sum[1 + i + j] + (j < b[0] ? (uint64_t)a[1 + i] * b[1 + j] : 0);
            sum[1 + i + j] = (uint32_t)carry;
            if (sum[1 + i + j] && 1 + i + j > sum[0]) sum[0] = 1 + i + j;
            carry >>= 32;
        }
    }
}

static int tail_count(const forest_t *forest, const edge_t *edge, int place) {
    return VERTEX(forest->stack.tails.at[edge->first + place]).count;
}

void forest_count(forest_t *forest, int vertex, size_t first_edge) {
    size_t room = 2;
    for (size_t e = first_edge; e < forest->stack.list.count; e++) {
        size_t length = 2;
        for (int i = 0; i < forest->stack.list.at[e].count; i++)
            length += forest->digits.at[tail_count(forest, &forest->stack.list.at[e], i)];
        if (length > room) room = length;
    }
    int sum = new_number(forest, room, 0), one = new_number(forest, 1, 1);
    for (size_t e = first_edge; e < forest->stack.list.count; e++) {
        const edge_t *edge = &forest->stack.list.at[e];
        size_t mark = forest->digits.count;
        int product = edge->count > 1 ? tail_count(forest, edge, 0) : one;
        for (int i = 1; i < edge->count - 1; i++) {
            int larger = new_number(forest, room, 0);
            add_product(forest->digits.at + larger, forest->digits.at + product,
                        forest->digits.at + tail_count(forest, edge, i));
            product = larger;
        }
        int last = edge->count ? tail_count(forest, edge, edge->count - 1) : one;
        add_product(forest->digits.at + sum, forest->digits.at + product, forest->digits.at + last);
        forest->digits.count = mark;
    }
    forest->digits.count = sum + 1 + forest->digits.at[sum];
    if (ARRAY_BYTES(forest->digits) > forest->host->memory_limit) host_fail(forest->host, TOO_MUCH_MEMORY);
    VERTEX(vertex).count = sum;
}

/* The count of a node that was evaluated. */
const uint32_t *forest_digits(const forest_t *forest, int64_t node) {
    return forest->digits.at + VERTEX(forest_known_vertex(forest, node)).count;
}
