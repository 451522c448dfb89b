/*
 * Minimises the dual of the paper's entropy problem, Σ supply · log Z(v) + v · target, whose
 * gradient is the target loads less the real ones. A damped Newton's method does it; since a
 * factorisation costs many gradients, each one serves a few steps of L-BFGS.
 */
#include "solver/weights/second.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "solver/weights/dag.h"

#define MOST_FACTORISATIONS 60
#define MEMORY 6 /* steps on one factorisation */
#define LONGEST_STEP 10

struct point {
	double *second, *gradient;
	double value, noise; /* the dual, and how much of it may be rounding error */
	double error;	     /* the largest gradient, relative to the link's scale */
};

struct fit {
	const struct problem *problem;
	struct job *job;
	size_t links;
	const uint32_t *first;
	const double *flow;
	struct dag *dags;
	double *target, *scale;
	struct {
		_Alignas(64) double *load;
		double value, size;
	} slices[SLICES];
	struct point now, next;

	struct dense curvature;
	uint16_t *slot;
	double *direction;
	double *moves,
		*turns; /* the steps since the factorisation, and their changes of gradient */
	size_t remembered;
};

static double dot(const double *a, const double *b, size_t count)
{
	double sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += a[i] * b[i];
	return sum;
}

static void add_multiple(double *sum, double factor, const double *vector, size_t count)
{
	for (size_t i = 0; i < count; i++)
		sum[i] += factor * vector[i];
}

static void build_slice(void *context, size_t slice)
{
	struct fit *fit = context;
	const struct problem *problem = fit->problem;
	struct spef_routing *routing =
		spef_routing_new(&problem->shape, &(struct spef_weights){.first = fit->first});

	fit->slices[slice].load = spef_alloc(fit->links, sizeof(double));
	for (size_t t = slice; t < problem->destination_count; t += SLICES) {
		spef_dag_init(&fit->dags[t], &problem->graph,
			      spef_routing_toward(routing, problem->destination[t]),
			      spef_problem_supply(problem, t));
		spef_dag_split_like(&fit->dags[t], fit->flow + t * fit->links);
		spef_dag_carry(&fit->dags[t], fit->slices[slice].load);
	}
	spef_routing_free(routing);
}

static void route_slice(void *context, size_t slice)
{
	struct fit *fit = context;
	double value = 0, size = 0;

	memset(fit->slices[slice].load, 0, fit->links * sizeof(double));
	for (size_t t = slice; t < fit->problem->destination_count; t += SLICES) {
		double part = spef_dag_split(&fit->dags[t], fit->next.second);

		spef_dag_carry(&fit->dags[t], fit->slices[slice].load);
		value += part;
		size += fabs(part);
	}
	fit->slices[slice].value = value;
	fit->slices[slice].size = size;
}

static void evaluate_next(struct fit *fit)
{
	struct point *next = &fit->next;

	spef_pool_run(fit->job->pool, SLICES, route_slice, fit);
	memcpy(next->gradient, fit->target, fit->links * sizeof(double));
	next->value = dot(next->second, fit->target, fit->links);
	next->noise = next->error = 0;
	for (size_t s = 0; s < SLICES; s++) {
		add_multiple(next->gradient, -1, fit->slices[s].load, fit->links);
		next->value += fit->slices[s].value;
		next->noise += 1e-14 * fit->slices[s].size;
	}
	for (size_t e = 0; e < fit->links; e++) {
		next->error = fmax(next->error, fabs(next->gradient[e]) / fit->scale[e]);
		next->noise += 1e-14 * fit->target[e] * (1 + fabs(next->second[e]));
	}
}

static void accept_next(struct fit *fit)
{
	struct point before = fit->now;

	fit->now = fit->next;
	fit->next = before;
}

static void assign_slots(struct fit *fit)
{
	memset(fit->slot, 0xff, fit->links * sizeof *fit->slot);
	for (size_t t = 0; t < fit->problem->destination_count; t++)
		for (size_t a = 0; a < fit->dags[t].start[fit->dags[t].node_count]; a++)
			fit->slot[fit->dags[t].link[a]] = 0;
	spef_dense_number_slots(&fit->curvature, fit->slot, fit->links);
}

/* The damping shrinks with the gradient: it bounds the first steps, and does not slow the last. */
static void factor(struct fit *fit)
{
	for (size_t panel = 0; panel < fit->curvature.panel_count; panel++)
		spef_dense_clear_panel(&fit->curvature, panel);
	spef_dags_add_curvature(fit->dags, fit->problem->destination_count, fit->slot,
				&fit->curvature);
	for (size_t e = 0; e < fit->links; e++) {
		if (fit->slot[e] == NO_SLOT)
			continue;
		double *diagonal = spef_dense_at(&fit->curvature, fit->slot[e], fit->slot[e]);

		*diagonal += 1e-12 * *diagonal + 1e-14 * fit->scale[e] +
			     0.1 * fabs(fit->now.gradient[e]) +
			     1e-3 * fit->now.error * fit->scale[e];
	}
	spef_dense_factor(&fit->curvature, fit->job->pool);
	fit->remembered = 0;
}

/* The two loops of L-BFGS, around the factorisation. */
static void find_direction(struct fit *fit)
{
	size_t count = fit->links;
	double *direction = fit->direction, along[MEMORY], bend[MEMORY];

	for (size_t e = 0; e < count; e++)
		direction[e] = -fit->now.gradient[e];
	for (size_t i = fit->remembered; i--;) {
		bend[i] = dot(fit->moves + i * count, fit->turns + i * count, count);
		along[i] = dot(fit->moves + i * count, direction, count) / bend[i];
		add_multiple(direction, -along[i], fit->turns + i * count, count);
	}
	spef_dense_solve(&fit->curvature, fit->slot, count, direction);
	for (size_t i = 0; i < fit->remembered; i++)
		add_multiple(direction,
			     along[i] - dot(fit->turns + i * count, direction, count) / bend[i],
			     fit->moves + i * count, count);
}

/* Near the end the dual's fall is lost in rounding, and its slope has to tell instead. */
static bool search_line(struct fit *fit)
{
	double slope = dot(fit->now.gradient, fit->direction, fit->links), step = 1;

	for (size_t e = 0; e < fit->links; e++)
		step = fmin(step, LONGEST_STEP / fabs(fit->direction[e]));
	for (unsigned attempt = 0; slope < 0 && attempt < 12; attempt++, step *= 0.4) {
		memcpy(fit->next.second, fit->now.second, fit->links * sizeof(double));
		add_multiple(fit->next.second, step, fit->direction, fit->links);
		evaluate_next(fit);

		double rise = fit->next.value - fit->now.value;

		if (rise < 0.05 * step * slope - fit->now.noise ||
		    (rise < fit->now.noise &&
		     dot(fit->next.gradient, fit->direction, fit->links) < -0.8 * slope))
			return true;
	}
	return false;
}

/* Returns whether the factorisation can serve another step. */
static bool remember_step(struct fit *fit)
{
	double *move = fit->moves + fit->remembered * fit->links;
	double *turn = fit->turns + fit->remembered * fit->links;

	for (size_t e = 0; e < fit->links; e++) {
		move[e] = fit->next.second[e] - fit->now.second[e];
		turn[e] = fit->next.gradient[e] - fit->now.gradient[e];
	}
	return dot(move, turn, fit->links) > 0 && ++fit->remembered < MEMORY;
}

static void minimise(struct fit *fit, double tolerance)
{
	unsigned steps = 0;

	for (unsigned round = 0; round < MOST_FACTORISATIONS && fit->now.error > tolerance;
	     round++) {
		bool usable = true;

		factor(fit);
		while (usable && fit->now.error > tolerance) {
			if (!spef_job_continue(fit->job, "second weights", steps++, fit->now.error))
				return;
			fit->job->split_iterations++;
			find_direction(fit);
			if (search_line(fit)) {
				usable = remember_step(fit);
			} else if (fit->remembered) {
				/* The next factorisation needs the splits of the current point. */
				memcpy(fit->next.second, fit->now.second,
				       fit->links * sizeof(double));
				evaluate_next(fit);
				usable = false;
			} else {
				return;
			}
			accept_next(fit);
		}
	}
}

void spef_lift_second_weights(const uint32_t *first, size_t count, double *second)
{
	double lift = -INFINITY;

	for (size_t e = 0; e < count; e++)
		lift = fmax(lift, -second[e] / first[e]);
	for (size_t e = 0; e < count; e++) {
		double lifted = second[e] + lift * first[e];

		second[e] = lifted > 1e-14 * fabs(second[e]) ? lifted : 0;
	}
}

/* Removes what lifting added, which would cost precision. */
static void lower(const uint32_t *first, size_t count, double *second)
{
	double along = 0, length = 0;

	for (size_t e = 0; e < count; e++) {
		along += second[e] * first[e];
		length += (double)first[e] * first[e];
	}
	for (size_t e = 0; e < count; e++)
		second[e] -= along / length * first[e];
}

void spef_fit_second_weights(const struct problem *problem, struct job *job, const double *flow,
			     const uint32_t *first, double tolerance, double *second)
{
	size_t links = problem->graph.link_count;
	struct fit fit = {
		.problem = problem,
		.job = job,
		.links = links,
		.first = first,
		.flow = flow,
		.dags = spef_alloc(problem->destination_count, sizeof(struct dag)),
		.slot = spef_alloc(links, sizeof(uint16_t)),
		.moves = spef_alloc(MEMORY * links, sizeof(double)),
		.turns = spef_alloc(MEMORY * links, sizeof(double)),
	};
	double **vectors[] = {&fit.target,	 &fit.scale,	    &fit.direction,
			      &fit.now.second,	 &fit.now.gradient, &fit.next.second,
			      &fit.next.gradient};

	for (size_t i = 0; i < SPEF_COUNT_OF(vectors); i++)
		*vectors[i] = spef_alloc(links, sizeof(double));
	spef_pool_run(job->pool, SLICES, build_slice, &fit);
	for (size_t s = 0; s < SLICES; s++)
		add_multiple(fit.target, 1, fit.slices[s].load, links);
	for (size_t e = 0; e < links; e++)
		fit.scale[e] = problem->capacity[e] * fmin(problem->rough_utilization, 1);
	assign_slots(&fit);

	memcpy(fit.next.second, second, links * sizeof *second);
	lower(first, links, fit.next.second);
	evaluate_next(&fit);
	accept_next(&fit);
	minimise(&fit, tolerance);
	memcpy(second, fit.now.second, links * sizeof *second);
	spef_lift_second_weights(first, links, second);

	for (size_t t = 0; t < problem->destination_count; t++)
		spef_dag_free(&fit.dags[t]);
	for (size_t s = 0; s < SLICES; s++)
		free(fit.slices[s].load);
	for (size_t i = 0; i < SPEF_COUNT_OF(vectors); i++)
		free(*vectors[i]);
	spef_dense_free(&fit.curvature);
	free(fit.dags);
	free(fit.slot);
	free(fit.moves);
	free(fit.turns);
}
