#include "solver/job.h"

#include "base/clock.h"

/* Routers times links. With less work than this for each, threads cost more than they save. */
#define WORK_PER_THREAD 8000

void spef_job_start(struct job *job, const struct spef_network *network,
		    const struct spef_solve_options *options)
{
	*job = (struct job){.started = spef_now()};
	if (options)
		job->options = *options;
	if (!job->options.max_first_weight || job->options.max_first_weight > SPEF_MAX_FIRST_WEIGHT)
		job->options.max_first_weight = SPEF_MAX_FIRST_WEIGHT;

	size_t threads = job->options.threads;

	if (!threads) {
		size_t worthwhile = network->router_count * network->link_count / WORK_PER_THREAD;

		threads = spef_processor_count();
		if (threads > worthwhile)
			threads = worthwhile;
	}
	job->pool = spef_pool_new(threads < SLICES ? threads : SLICES);
}

void spef_job_end(struct job *job)
{
	spef_pool_free(job->pool);
}

bool spef_job_continue(struct job *job, const char *stage, unsigned iteration, double error)
{
	struct spef_progress progress = {stage, iteration, error, spef_now() - job->started};

	if (job->options.time_limit > 0 && progress.seconds >= job->options.time_limit)
		job->out_of_time = true;
	if (!job->cancelled && job->options.progress)
		job->cancelled = !job->options.progress(&progress, job->options.context);
	return !spef_job_stopped(job);
}

bool spef_job_has_time_to_spare(const struct job *job)
{
	return !(job->options.time_limit > 0) ||
	       spef_now() - job->started < job->options.time_limit / 4;
}
