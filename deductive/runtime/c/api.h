/* All that Python sees of native code. The C compiler holds the definitions to this file, and declarations.py
 * makes Python's types from it. So it has only enums, structs and prototypes, in their plainest form. */

/* What an entry point returns. After RAISED, Python has an exception pending. */
enum {
    DONE,
    RAISED,
    TOO_MANY_ITEMS,
    TOO_MUCH_MEMORY,
    NOT_A_NUMBER,
    UNSETTLED,
    ENDLESS,
    OUT_OF_RANGE,
    UNDERFLOWED,
    SUSPECT,
    IMPROVED_LATE
};

/* The way back into Python. Arguments and results of its callables travel in `message` and `number`. */
typedef struct {
    python_t poll, ask, prioritize;
    int64_t item_limit, memory_limit;
    double number;
    int message[40];
    int rule, ticks;
    void *escape, *thread;
} host_t;

/* A capsule that calls `release` on the memory when it is deallocated: see `owned` in library.py. */
python_t host_capsule(void *memory, void *release);

/* Interned lists and terms. */

typedef struct store store_t;
store_t *cells_new(void);
void cells_free(store_t *cells);
int64_t cells_extent(const store_t *cells);
int cells_make(host_t *host, store_t *cells, int kind, int head, int tail);
void cells_split(host_t *host, const store_t *cells, int value);

/* Forests. */

typedef struct forest forest_t;
/* A TALLY is a count as a double. It is exact below 2^53, and infinite only if derivations are endless. */
enum { COUNT, TALLY, SUM, MAXIMUM };

/* `bound` is `score` plus the values of the tails, which are `count` members of a list, from `first` on.
 * `origin` tells the forest's chart which inference this is. */
typedef struct {
    double score, bound;
    int rule, label, origin, first, count, head, ordinal;
} edge_t;

typedef struct {
    const edge_t *edges;
    const int64_t *tails;
    int64_t count;
} listing_t;

/* A derivation, as records.py describes it. `nodes` and `origins` have an entry for each record. */
typedef struct {
    const int *at, *origins;
    const int64_t *nodes;
    int64_t count, records;
    double score;
} records_t;

/* Words with no gap between them. */
typedef struct {
    int start, end;
} run_t;

/* How often a node is concluded by a rule with a label, and which of `forest_runs` have the words below it.
 */
typedef struct {
    int64_t node;
    double count;
    int rule, label, first_run, run_count;
} use_count_t;

void forest_free(forest_t *forest);
int forest_evaluate(forest_t *forest, int mode, int64_t node);
int forest_evaluate_each(forest_t *forest, int mode, int64_t count, const int64_t *nodes, double *scores);
const uint32_t *forest_digits(const forest_t *forest, int64_t node);
int forest_list(forest_t *forest, int64_t node, listing_t *listing);
int forest_shares(forest_t *forest, int64_t node, listing_t *listing);
int forest_advance(forest_t *forest, records_t *records);
int forest_credit_latest(forest_t *forest);
int forest_credit_sample(forest_t *forest, int64_t seed);
int forest_outside(forest_t *forest, bool extents);
const run_t *forest_runs(const forest_t *forest, int64_t *count);
const use_count_t *forest_use_counts(const forest_t *forest, int64_t *count);

/* The agenda. */

typedef struct chart chart_t;
typedef struct rules rules_t;
enum { BREADTH_FIRST, DEPTH_FIRST, BEST_FIRST, BY_PRIORITY };
/* Which inferences a chart stores. KEEP_BEST needs BEST_FIRST, and fails if an item improves after its pop.
 */
enum { KEEP_ALL, KEEP_BEST, KEEP_NONE };
enum { FACT_EDGE = -1, LEAF_EDGE = -2 };

/* What follows a node's columns in its record. An item's `edge` is its latest inference: the offset in
 * `edges` of [the one before, 32 * rule + antecedent count, label, antecedents...]. An item's `mark` says
 * that it was popped. A fact's is its number, under which Python has its weight. The halves of `score` are a
 * double. */
typedef struct {
    int edge, mark;
    int score[2];
} node_t;

/* The pointers hold until the chart next grows. */
typedef struct {
    const int *words, *edges, *items, *popped, *goals, *facts;
    int64_t word_count, item_count, popped_count, goal_count, fact_count, inferences;
} view_t;

const rules_t *agenda_rules(void);
chart_t *chart_new(host_t *host, const rules_t *rules, const int *constants, store_t *cells, chart_t *base);
void chart_free(chart_t *chart);
int chart_add_facts(chart_t *chart, int relation, int width, bool leaves, int count, const int *rows,
                    const double *scores);
int chart_run(chart_t *chart, int policy, bool first, int keep);
void chart_view(const chart_t *chart, view_t *view);
int64_t chart_select(const chart_t *chart, int relation, bool goals, int64_t *nodes);
void chart_column(const chart_t *chart, int column, int64_t count, const int64_t *nodes, int *codes);
void chart_scores(const chart_t *chart, int64_t count, const int64_t *nodes, double *scores);
void chart_export(const chart_t *chart, int width, int *rows);
forest_t *chart_forest(const chart_t *chart, int grammar_objects, int grammar_cells);
int chart_root_at(forest_t *forest, int count, const int *nodes, const double *scores);
void chart_count_into(forest_t *forest, double *sentence_counts, double *grammar_counts);

/* The sweep. sweep.h explains its table. */

typedef struct sweep sweep_t;
typedef struct shelf shelf_t;

/* out = weight * left * right. `swapped` if the rule has them in the other order, which its tree follows. */
typedef struct {
    double weight;
    int out, left, right, rule, label, swapped;
} inference_t;

/* An inference as one of its operands sees it. In a wide signature's JOINS, `detail` says that the other
 * covers just one word, and those come first. IN_CYCLE, `other` is the wide operand and `detail` the point,
 * negated if on the right. */
typedef struct {
    double weight;
    int out, other, inference, detail;
} use_t;

/* A wide signature's uses: as the right of a wide left, of a point, as the left of a point or a gate, and
 * where a flag forgets its start (PROJECTIONS) or its end (LOOK_AHEADS). Those that stay inside a cycle are
 * under the cycle's first member instead. A use after a flag or through a gate, whose result the column does
 * not need, is done for the WHOLE_ROW once the column is full. All of a point's uses are JOINS. */
enum { JOINS, AFTER_POINT, BEFORE_POINT, GATED, WHOLE_ROW, PROJECTIONS, LOOK_AHEADS, IN_CYCLE, USE_KINDS };
/* A point IS_TRAILING if it is the right operand of a wide left one. A wide signature IS_LEADING if it is
 * the left operand of a wide right one. */
enum {
    IS_WORD = 1,
    IS_VISIBLE = 2,
    IS_LABELLED = 4,
    IS_TRAILING = 8,
    IS_LEADING = 16,
    IS_UNTESTED = 32,
    IS_SUMMED = 64
};
enum { TO_NEAREST, DOWNWARDS, UPWARDS };

/* `cycle_start` and `cycle_end` are equal for a signature on no cycle. */
typedef struct {
    int traits, word, cycle_start, cycle_end;
} signature_t;

typedef struct {
    int signature, anywhere;
} goal_t;

typedef struct {
    double weight;
    int signature, start, end;
} arc_t;

/* Only signatures below `sources` are used within their own cell. The points below `flags` are flags, and the
 * others below `gates` are gates. */
typedef struct {
    const signature_t *signatures;
    const inference_t *inferences;
    const use_t *uses;
    const int *first_inference, *first_use;
    const goal_t *goals;
    int sources, wides, flags, gates, count, goal_count, position, origin, length, ahead, projects,
        looks_ahead;
} table_t;

shelf_t *shelf_new(void);
void shelf_free(shelf_t *shelf);
sweep_t *sweep_new(host_t *host, const table_t *table, shelf_t *shelf);
void sweep_free(sweep_t *sweep);
int64_t sweep_row_bytes(const sweep_t *sweep);
int64_t sweep_items(const sweep_t *sweep);
int sweep_fill(sweep_t *sweep, int length, const arc_t *arcs, int count, int rounding, bool limited,
               double *totals);
void sweep_set_gates(sweep_t *sweep, const int *sheets, const void *values, double *outside);
typedef struct kept kept_t;
int sweep_begin_steps(sweep_t *sweep, int room);
int sweep_step(sweep_t *sweep, int end, const kept_t *before, const arc_t *arcs, int count, int rounding,
               bool limited, double *goals);
kept_t *sweep_keep(sweep_t *sweep, int64_t *size);
int sweep_restore(sweep_t *sweep, int position, kept_t *kept);
void kept_free(kept_t *kept);
forest_t *sweep_forest(const sweep_t *sweep, bool leftwards);
int64_t sweep_select(const sweep_t *sweep, const int *wanted, arc_t *found, int64_t room);
int sweep_work(forest_t *forest, int64_t *work);
int sweep_outside(sweep_t *sweep, int rounding, const double *seeds, double *counts, bool counts_joins);
int64_t sweep_posteriors(const sweep_t *sweep, int traits, double least, arc_t *found, int64_t room);

/* Loops. Each spec's library has its own copy of these functions: see loops.h. */

typedef struct loops loops_t;
typedef struct batch batch_t;

/* A join's ground rules, sorted by the signature of the head or of one operand. Those of signature s start at
 * `first[s]`, and `fan_out` is how many there are for a thousand signatures. loops_ground.h says what one is.
 */
typedef struct {
    const int *rules, *first;
    int signatures, fan_out;
} sorting_t;

/* `by` is for the head, and then for each operand. Facts are sorted by their `indices` instead. The other
 * arrays go by a rule's number, and `symbols` has for each the codes that break ties. */
typedef struct {
    const sorting_t *by;
    const int *indices, *symbols;
    const void *weights;
    double *counts;
    int count;
} ground_t;

/* All three are lists of numpy's arrays, which must outlast the batch. `inputs` has an array for each input's
 * weights, as many for the facts that conditions see, and as many again for each direction of a derivative.
 * Unless `marginals` is None, it has a contiguous array for each input, for the expected or the best
 * structure.
 *
 * `columns` have an entry for each of `count` instances: the lengths; room for totals, exponents and
 * statuses; and maybe which are chosen. A total is times two to the power of its exponent. With directions,
 * it is instead the total's derivative in them, over the total. */
batch_t *batch_new(python_t inputs, python_t marginals, python_t columns, int64_t count, bool unweighted);
void batch_free(batch_t *batch);
/* The chosen instances are taken longest first. */
int64_t batch_instance(const batch_t *batch, int64_t place);

int loops_lanes(void);
int loops_doubles(void);
int loops_weigh(int64_t count, const double *scores, void *weights);
double loops_bytes(const batch_t *batch, bool for_forests, double limit);
/* `host->number` gets how many instances have a status other than DONE. */
int loops_run(host_t *host, const batch_t *batch, int threads, void *openmp);
loops_t *loops_new(host_t *host, const batch_t *batch, const ground_t *grounds);
void loops_free(loops_t *loops);
int loops_fill(loops_t *loops, int64_t group);
forest_t *loops_forest(loops_t *loops, int lane);
void loops_credit_into(forest_t *forest, python_t structure);
const int *loops_bindings(const forest_t *forest, int origin);
