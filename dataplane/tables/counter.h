/* A count that one worker adds to and the main thread reads. */
#ifndef SPEF_TABLES_COUNTER_H
#define SPEF_TABLES_COUNTER_H

#include <stdatomic.h>
#include <stdint.h>

struct counter {
	_Atomic uint64_t value;
};

static inline uint64_t counter_read(const struct counter *counter)
{
	return atomic_load_explicit(&counter->value, memory_order_relaxed);
}

/* With one writer, no locked instruction is needed. */
static inline void counter_add(struct counter *counter, uint64_t amount)
{
	atomic_store_explicit(&counter->value, counter_read(counter) + amount,
			      memory_order_relaxed);
}

#endif
