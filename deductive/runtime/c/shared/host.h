/* What all native code shares: the way back into Python, failure, and arrays that grow. */
#pragma once
#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef void *python_t;
#include "shared/api.h"

/* With -fno-inline, as under the sanitizers, a build is several times as quick. */
#ifdef __NO_INLINE__
#define INLINE static inline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

/* The most rounds in which any schedule lets a cycle settle, beyond one for each member. */
enum { MOST_ROUNDS = 4000 };

_Noreturn void host_fail(host_t *host, int status);
void host_call(host_t *host, python_t callable);
void *host_grow(host_t *host, void *memory, size_t *room, size_t wanted, size_t size);
/* Returns the memory. If there is much of it, small pages would cost a fault each, and miss in the TLB. */
void *host_large_pages(void *memory, size_t bytes);
/* Entry points hold the GIL, save between these two. `host_call` takes it back for its call. */
void host_drop_gil(host_t *host);
void host_take_gil(host_t *host);

/* The body of every entry point that can fail. All memory hangs from a struct, so a jump leaks nothing. */
#define GUARDED(host, statement)                                                                             \
    host_t *const guarded = (host);                                                                          \
    jmp_buf here;                                                                                            \
    void *outer = guarded->escape;                                                                           \
    guarded->escape = &here;                                                                                 \
    int status = setjmp(here);                                                                               \
    if (status == DONE) {                                                                                    \
        statement;                                                                                           \
    }                                                                                                        \
    guarded->escape = outer;                                                                                 \
    return status

/* True now and then: time to let Python see Ctrl-C and the clock. */
static inline bool host_due(host_t *host) { return (host->ticks = (host->ticks + 1) & 0xffff) == 0; }

#define ARRAY(type)                                                                                          \
    struct {                                                                                                 \
        type *at;                                                                                            \
        size_t count, room;                                                                                  \
    }
#define ARRAY_BYTES(array) ((int64_t)((array).count * sizeof *(array).at))

/* Room for `more` members, after which earlier pointers into the array are stale. */
#define ARRAY_RESERVE(host, array, more)                                                                     \
    ((array).count + (more) > (array).room                                                                   \
         ? (void)((array).at = host_grow(host, (array).at, &(array).room, (array).count + (more),            \
                                         sizeof *(array).at))                                                \
         : (void)0)
#define ARRAY_PUSH(host, array, ...)                                                                         \
    (ARRAY_RESERVE(host, array, 1), (array).at[(array).count++] = (__VA_ARGS__))
#define ARRAY_TOP(array) ((array).at[(array).count - 1])
