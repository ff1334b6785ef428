/* The best structure of three models, traced back through the tables of baseline.c. It is built with -DBEST.
   Each function lists the entries of the first input that the structure uses, and returns the end of that list. */
#include "baseline.c"

/* Declares `best`, the index at which the score is greatest. */
#define ARGMAX(best, index, from, to, score)                        \
    int best = (from);                                              \
    double best##_score = NONE;                                     \
    FOR(index, from, to) {                                          \
        double tried = (score);                                     \
        if (tried > best##_score) best##_score = tried, best = index; \
    }

int *argmax_chain(int n, void **in, int states, int *used) {
    double (*move)[states] = in[1], after[n][states];
    fill_chain(n, in, states, (double *)after, states);
    for (int i = n - 1, next = -1; i >= 0; i--) {
        ARGMAX(state, q, 0, states, after[i][q] + (next < 0 ? 0 : move[q][next]));
        *used++ = i * states + state, next = state;
    }
    return used;
}

static int *trace_span(int n, int labels, double score[][n + 1][labels], TABLE(span), int i, int k, int *used) {
    ARGMAX(label, l, 0, labels, score[i][k][l]);
    *used++ = (i * (n + 1) + k) * labels + label;
    if (k == i + 1) return used;
    ARGMAX(split, j, i + 1, k, span[i][j] + span[j][k]);
    return trace_span(n, labels, score, span, split, k, trace_span(n, labels, score, span, i, split, used));
}

int *argmax_spans(int n, void **in, int labels, int *used) {
    TABLE(span);
    fill_spans(n, labels, in[0], span);
    return trace_span(n, labels, in[0], span, 0, n, used);
}

/* The arcs on one side of a head, whose descendants there reach as far as `end`. */
static int *trace_side(int n, void **tables, int head, int end, int *used) {
    double (*right)[n + 1] = tables[0], (*left)[n + 1] = tables[1];
    double (*to_right)[n + 1] = tables[2], (*to_left)[n + 1] = tables[3];
    if (head == end) return used;
    ARGMAX(dependent, m, head < end ? head + 1 : end, head < end ? end + 1 : head,
           head < end ? to_right[head][m] + right[m][end] : left[end][m] + to_left[m][head]);
    int i = head < end ? head : dependent, k = head < end ? dependent : head;
    ARGMAX(split, j, i, k, right[i][j] + left[j + 1][k]);
    *used++ = head * (n + 1) + dependent;
    used = trace_side(n, tables, i, split, used);
    used = trace_side(n, tables, k, split + 1, used);
    return trace_side(n, tables, dependent, end, used);
}

int *argmax_eisner(int n, void **in, int no_labels, int *used) {
    double (*arc)[n + 1] = in[0];
    TABLE(right); TABLE(left); TABLE(to_right); TABLE(to_left);
    void *tables[] = {right, left, to_right, to_left};
    fill_eisner(n, arc, right, left, to_right, to_left);
    ARGMAX(root, h, 1, n + 1, left[1][h] + right[h][n] + arc[0][h]);
    *used++ = root;
    return trace_side(n, tables, root, n, trace_side(n, tables, root, 1, used));
}

/* Calls one of them many times, so that no time of Python's is counted. Returns the length of its list. */
int repeat(int calls, int *argmax(int, void **, int, int *), int n, void **in, int labels, int *used) {
    int *end = used;
    FOR(call, 0, calls) end = argmax(n, in, labels, used);
    return end - used;
}
