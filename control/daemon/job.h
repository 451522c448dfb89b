/* Work too slow for the event loop, such as a solve, on a thread of its own. */
#ifndef SPEF_DAEMON_JOB_H
#define SPEF_DAEMON_JOB_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#include <ev.h>

/* Zeroed when idle. */
struct job {
	bool running;
	atomic_bool cancelled; /* for `work` to poll */
	void (*work)(void *context);
	void (*done)(void *context);
	void *context;
	struct ev_loop *loop;
	ev_async finished;
	pthread_t thread;
};

/* `work` must touch nothing that the loop's thread does. `done` runs on the loop, and may start the
 * job again. */
void job_start(struct job *job, struct ev_loop *loop, void (*work)(void *context),
	       void (*done)(void *context), void *context);

/* Waits for `work` to return, if it runs. `done` is not called. */
void job_cancel(struct job *job);

#endif
