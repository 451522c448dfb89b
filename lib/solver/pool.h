/* Threads that share out a numbered list of tasks. They sleep between lists. */
#ifndef SPEF_SOLVER_POOL_H
#define SPEF_SOLVER_POOL_H

#include <stddef.h>

struct pool;

/* The caller's thread is one of the `threads`. */
struct pool *spef_pool_new(unsigned threads);
void spef_pool_free(struct pool *pool);

/* The processors that this thread may run on. */
unsigned spef_processor_count(void);

/* Returns when all are done. Tasks start in order, so one may wait for an earlier one. */
void spef_pool_run(struct pool *pool, size_t count, void (*task)(void *context, size_t index),
		   void *context);

#endif
