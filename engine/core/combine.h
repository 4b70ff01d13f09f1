/* The loops that move a field's values between its array and a message. */
#pragma once

#include "common/types.h"
#include "gengine.h"

/* packed[i] = values[vertices[i]], and the reverse, for values of `size` bytes. */
void values_gather(void *packed, const void *values, const GeVertex *vertices, uint32_t count,
                   size_t size);
void values_scatter(const void *packed, void *values, const GeVertex *vertices, uint32_t count,
                    size_t size);

/*
 * Combines packed[i] into values[vertices[i]], lists the vertices that this changed, and returns
 * their number. A sum changes every one, and lists none.
 */
uint32_t values_combine(const GeFieldSpec *spec, const void *shared, const void *packed,
                        void *values, const GeVertex *vertices, uint32_t count, GeVertex *changed);

/* The same, but it replaces the values, which are of 1, 4 or 8 bytes. */
uint32_t values_replace(size_t size, const void *packed, void *values, const GeVertex *vertices,
                        uint32_t count, GeVertex *changed);

/*
 * `values` have overwritten `old`. Unless they `replace` those, folds the old ones back in, by
 * GE_MIN, GE_MAX or GE_OR. Sets a bit of `changes` for each that then differs from the old.
 */
void values_reconcile(const GeFieldSpec *spec, bool replace, void *values, const void *old,
                      size_t count, uint64_t *changes);

/*
 * The value that all the replicas from `first` up to `end` whose bits are set have; NULL if they
 * differ. Values are of 1, 4 or 8 bytes, and some bit is set.
 */
const void *values_common(const void *values, size_t size, const uint64_t *bits, size_t first,
                          size_t end);

/*
 * Gives one value to those of `count` replicas whose bits are set, by `replace` or else by GE_MIN,
 * GE_MAX or GE_OR. Clears the bits of those that it does not change.
 */
void values_broadcast(const GeFieldSpec *spec, bool replace, const void *value, void *values,
                      size_t count, uint64_t *bits);
