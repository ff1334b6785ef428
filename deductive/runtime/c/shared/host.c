#include "shared/host.h"

#include <stdlib.h>
#include <sys/mman.h>

/* From CPython's stable interface. They are declared here so that a build does not need Python's headers. */
python_t PyObject_CallNoArgs(python_t callable);
void Py_DecRef(python_t object);
void *PyEval_SaveThread(void);
void PyEval_RestoreThread(void *thread);
python_t PyCapsule_New(void *pointer, const char *name, void (*destructor)(python_t));
int PyCapsule_SetContext(python_t capsule, void *context);
void *PyCapsule_GetPointer(python_t capsule, const char *name);
void *PyCapsule_GetContext(python_t capsule);

void host_fail(host_t *host, int status) { longjmp(*(jmp_buf *)host->escape, status); }

void host_drop_gil(host_t *host) { host->thread = PyEval_SaveThread(); }

void host_take_gil(host_t *host) {
    PyEval_RestoreThread(host->thread);
    host->thread = NULL;
}

void host_call(host_t *host, python_t callable) {
    if (!callable) return;
    bool dropped = host->thread;
    if (dropped) host_take_gil(host);
    python_t returned = PyObject_CallNoArgs(callable);
    if (returned) Py_DecRef(returned);
    if (dropped) host_drop_gil(host);
    if (!returned) host_fail(host, RAISED);
}

/* The context is a function of the object's own type, which is called here as one of `void *`. */
#if defined(__clang__)
__attribute__((no_sanitize("function")))
#endif
static void release_capsule(python_t capsule) {
    void (*release)(void *) = PyCapsule_GetContext(capsule);
    if (release) release(PyCapsule_GetPointer(capsule, NULL));
}

python_t host_capsule(void *memory, void *release) {
    python_t capsule = PyCapsule_New(memory, NULL, release_capsule);
    if (capsule) PyCapsule_SetContext(capsule, release);
    return capsule;
}

void *host_large_pages(void *memory, size_t bytes) {
#if defined(MADV_HUGEPAGE)
    uintptr_t before = (uintptr_t)memory % 4096;
    if (memory && bytes >= 1 << 22) madvise((char *)memory - before, bytes + before, MADV_HUGEPAGE);
#endif
    return memory;
}

/* Offsets into arrays are ints, and a node's offset has one bit less. */
void *host_grow(host_t *host, void *memory, size_t *room, size_t wanted, size_t size) {
    size_t larger = wanted + wanted / 2 + 64;
    void *moved = wanted < (size_t)1 << 30 ? realloc(memory, larger * size) : NULL;
    if (!moved) host_fail(host, TOO_MUCH_MEMORY);
    *room = larger;
    return host_large_pages(moved, larger * size);
}
