#include "solver/pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>

#include "base/memory.h"

struct pool {
	pthread_mutex_t lock;
	pthread_cond_t posted, finished;
	void (*task)(void *context, size_t index);
	void *context;
	size_t count, started, done;
	bool closing;
	unsigned helper_count;
	pthread_t helpers[];
};

/* Called, and returns, with the lock held. */
static void take_tasks(struct pool *pool)
{
	while (pool->started < pool->count) {
		size_t index = pool->started++;

		pthread_mutex_unlock(&pool->lock);
		pool->task(pool->context, index);
		pthread_mutex_lock(&pool->lock);
		if (++pool->done == pool->count)
			pthread_cond_signal(&pool->finished);
	}
}

static void *help(void *argument)
{
	struct pool *pool = argument;

	pthread_mutex_lock(&pool->lock);
	for (take_tasks(pool); !pool->closing; take_tasks(pool))
		pthread_cond_wait(&pool->posted, &pool->lock);
	pthread_mutex_unlock(&pool->lock);
	return NULL;
}

struct pool *spef_pool_new(unsigned threads)
{
	struct pool *pool = spef_alloc(1, sizeof *pool + threads * sizeof(pthread_t));
	sigset_t all, before;

	pthread_mutex_init(&pool->lock, NULL);
	pthread_cond_init(&pool->posted, NULL);
	pthread_cond_init(&pool->finished, NULL);

	/* Signals are for the program's own threads. A helper that cannot start is done without. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	while (pool->helper_count + 1 < threads &&
	       !pthread_create(&pool->helpers[pool->helper_count], NULL, help, pool))
		pool->helper_count++;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return pool;
}

void spef_pool_free(struct pool *pool)
{
	pthread_mutex_lock(&pool->lock);
	pool->closing = true;
	pthread_cond_broadcast(&pool->posted);
	pthread_mutex_unlock(&pool->lock);
	for (unsigned i = 0; i < pool->helper_count; i++)
		pthread_join(pool->helpers[i], NULL);
	pthread_cond_destroy(&pool->finished);
	pthread_cond_destroy(&pool->posted);
	pthread_mutex_destroy(&pool->lock);
	free(pool);
}

unsigned spef_processor_count(void)
{
	cpu_set_t allowed;

	return sched_getaffinity(0, sizeof allowed, &allowed) ? 1 : CPU_COUNT(&allowed);
}

void spef_pool_run(struct pool *pool, size_t count, void (*task)(void *context, size_t index),
		   void *context)
{
	pthread_mutex_lock(&pool->lock);
	pool->task = task;
	pool->context = context;
	pool->count = count;
	pool->started = pool->done = 0;
	if (count > 1)
		pthread_cond_broadcast(&pool->posted);
	take_tasks(pool);
	while (pool->done < count)
		pthread_cond_wait(&pool->finished, &pool->lock);
	pthread_mutex_unlock(&pool->lock);
}
