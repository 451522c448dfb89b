#include "daemon/job.h"

#include <stdlib.h>
#include <string.h>

#include "base/log.h"

static void *run(void *argument)
{
	struct job *job = argument;

	job->work(job->context);
	ev_async_send(job->loop, &job->finished);
	return NULL;
}

static void join(struct job *job)
{
	pthread_join(job->thread, NULL);
	ev_async_stop(job->loop, &job->finished);
	job->running = false;
}

static void on_finished(struct ev_loop *loop, ev_async *watcher, int events)
{
	struct job *job = watcher->data;

	join(job);
	job->done(job->context);
}

void job_start(struct job *job, struct ev_loop *loop, void (*work)(void *context),
	       void (*done)(void *context), void *context)
{
	*job = (struct job){
		.running = true, .work = work, .done = done, .context = context, .loop = loop};
	ev_async_init(&job->finished, on_finished);
	job->finished.data = job;
	ev_async_start(loop, &job->finished);

	int failure = pthread_create(&job->thread, NULL, run, job);

	/* The data plane goes on with its tables, and the service manager starts a new process. */
	if (failure) {
		spef_log("cannot start a thread: %s", strerror(failure));
		exit(EXIT_FAILURE);
	}
}

void job_cancel(struct job *job)
{
	if (!job->running)
		return;
	atomic_store(&job->cancelled, true);
	join(job);
}
