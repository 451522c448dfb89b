/*
 * Allocation that ends the process when memory runs out. Inputs are held to stated limits before
 * anything is sized from them. The data plane's tables do not use it: they refuse an update
 * instead.
 */
#ifndef SPEF_BASE_MEMORY_H
#define SPEF_BASE_MEMORY_H

#include <stddef.h>

#define SPEF_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Zeroed. */
__attribute__((malloc, returns_nonnull)) void *spef_alloc(size_t count, size_t size);
__attribute__((malloc, returns_nonnull)) void *spef_duplicate(const void *items, size_t count,
							      size_t size);
__attribute__((malloc, returns_nonnull)) char *spef_strdup(const char *text);
__attribute__((malloc, returns_nonnull, format(printf, 1, 2))) char *spef_format(const char *format,
										 ...);

/* Returns the array with room for `needed` items, doubling `*room` as it must. New items are not
 * zeroed. */
__attribute__((returns_nonnull)) void *spef_grow(void *items, size_t *room, size_t needed,
						 size_t size);

#endif
