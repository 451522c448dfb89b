/*
 * The paper's Algorithms 1 and 2, with the largest capacity as the unit of rate. The paper leaves
 * open how real weights that never settle become ties; here the second half of Algorithm 1's run is
 * averaged, and the arcs that then carry a fair share are tied in the usual way.
 */
#include "solver/draft.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "solver/cost.h"
#include "solver/routing.h"
#include "solver/weights/first.h"

#define DEFAULT_ITERATIONS 2000
#define FAIR_SHARE 0.05
#define TOLERANCE 1e-7

struct run {
	struct draft *draft;
	const struct problem *problem;
	struct spef_paper_method method;
	size_t links;
	double *weight, *load, *held;
	double *target; /* the paper's f*: capacity less the spare that each link asks for */
};

static bool report(struct run *run, unsigned algorithm, unsigned iteration, double dual, double gap)
{
	struct spef_paper_step step = {algorithm, iteration, dual, gap};

	if (run->method.trace)
		run->method.trace(&step, run->method.context);
	return spef_job_continue(&run->draft->job,
				 algorithm == 1 ? "first weights" : "second weights", iteration,
				 fabs(gap));
}

static double step_size(const struct run *run, double ratio, unsigned iteration)
{
	return (ratio > 0 ? ratio : 1) / (run->method.shrinking_steps ? sqrt(iteration + 1) : 1);
}

/* Link(V; w) for every link. Returns what the links gain in all. */
static double solve_links(struct run *run)
{
	const struct draft *draft = run->draft;
	double gain = 0;

	for (size_t e = 0; e < run->links; e++) {
		const struct spef_link *link = &run->problem->shape.links[e];

		run->target[e] = spef_link_best_load(&draft->goal, link, run->weight[e],
						     draft->flows.log_scale) /
				 run->problem->unit;
		gain += spef_link_gain(&draft->goal, link, run->weight[e], draft->flows.log_scale) /
			run->problem->unit;
	}
	return gain;
}

/* Route(w; d) for every destination, adding the flows to `sum` unless it is NULL. */
static void solve_routes(struct run *run, struct paths *paths, double *sum)
{
	const struct problem *problem = run->problem;

	memset(run->load, 0, run->links * sizeof *run->load);
	for (size_t t = 0; t < problem->destination_count; t++) {
		memcpy(run->held, spef_problem_supply(problem, t),
		       problem->graph.node_count * sizeof *run->held);
		spef_paths_find(paths, &problem->graph, run->weight, problem->destination[t]);
		spef_paths_carry(paths, &problem->graph, run->held, run->load);
		for (size_t k = 1; sum && k < paths->reached; k++)
			sum[t * run->links + paths->via[paths->order[k]]] +=
				run->held[paths->order[k]];
	}
}

static void drop_small_shares(struct run *run, double *flow)
{
	const struct graph *graph = &run->problem->graph;

	for (size_t t = 0; t < run->problem->destination_count; t++, flow += run->links) {
		memset(run->held, 0, graph->node_count * sizeof *run->held);
		for (size_t e = 0; e < run->links; e++)
			run->held[graph->tail[e]] = fmax(run->held[graph->tail[e]], flow[e]);
		for (size_t e = 0; e < run->links; e++)
			if (flow[e] < FAIR_SHARE * run->held[graph->tail[e]])
				flow[e] = 0;
	}
}

static void algorithm_1(struct run *run)
{
	struct flows *flows = &run->draft->flows;
	unsigned averaged = 0;
	bool going = true;
	struct paths paths;

	spef_paths_init(&paths, &run->problem->graph);
	for (size_t e = 0; e < run->links; e++)
		run->weight[e] = 1 / run->problem->capacity[e];
	for (unsigned k = 0; going && k < run->method.iterations; k++) {
		double dual = solve_links(run), gap = 0, worst = 0;

		solve_routes(run, &paths, NULL);
		for (size_t e = 0; e < run->links; e++) {
			dual -= run->weight[e] * run->load[e];
			gap += run->weight[e] * (run->load[e] - run->target[e]);
			worst = fmax(worst, fabs(run->load[e] - run->target[e]));
		}
		going = report(run, 1, k, dual, gap) && worst > TOLERANCE;
		run->draft->job.flow_iterations++;
		if (!going || k >= run->method.iterations / 2) {
			solve_routes(run, &paths, flows->flow);
			averaged++;
			for (size_t e = 0; e < run->links; e++)
				flows->price[e] += (run->weight[e] - flows->price[e]) / averaged;
		}
		for (size_t e = 0; e < run->links; e++)
			run->weight[e] =
				fmax(run->weight[e] - step_size(run, run->method.first_step, k) *
							      (run->target[e] - run->load[e]),
				     0);
	}
	drop_small_shares(run, flows->flow);
	memcpy(run->weight, flows->price, run->links * sizeof *run->weight);
	solve_links(run);
	spef_paths_free(&paths);
}

/* Algorithm 3. Returns Σ demand · log Z. */
static double distribute_traffic(struct run *run, struct spef_routing *routing)
{
	const struct problem *problem = run->problem;
	double sum = 0;

	memset(run->load, 0, run->links * sizeof *run->load);
	for (size_t t = 0; t < problem->destination_count; t++) {
		const struct spef_routes *routes =
			spef_routing_toward(routing, problem->destination[t]);

		memcpy(run->held, spef_problem_supply(problem, t),
		       problem->graph.node_count * sizeof *run->held);
		for (size_t k = 1; k < routes->reached; k++)
			sum += run->held[routes->order[k]] * routes->log_paths[routes->order[k]];
		spef_routing_carry(routing, run->held, run->load);
	}
	return sum;
}

static void algorithm_2(struct run *run, struct candidate *candidate)
{
	double *second = candidate->second, heaviest = TOLERANCE;
	struct spef_routing *routing = spef_routing_new(
		&run->problem->shape,
		&(struct spef_weights){.first = candidate->first, .second = second});

	for (size_t e = 0; e < run->links; e++)
		heaviest = fmax(heaviest, run->target[e]);
	for (unsigned k = 0; k < run->method.iterations; k++) {
		double dual = distribute_traffic(run, routing), excess = 0;

		for (size_t e = 0; e < run->links; e++) {
			dual += second[e] * run->target[e];
			excess = fmax(excess, run->load[e] - run->target[e]);
		}
		run->draft->job.split_iterations++;
		if (!report(run, 2, k, dual, excess) || excess <= TOLERANCE)
			break;
		for (size_t e = 0; e < run->links; e++) {
			double change = step_size(run, run->method.second_step, k) / heaviest *
					(run->target[e] - run->load[e]);

			second[e] = fmin(fmax(second[e] - change, 0), SPEF_MAX_SECOND_WEIGHT);
		}
	}
	spef_routing_free(routing);
}

void spef_follow_paper(struct draft *draft, struct candidate *candidate)
{
	const struct problem *problem = &draft->problem;
	struct spef_link largest = {.capacity = problem->unit};
	size_t links = problem->graph.link_count;
	struct run run = {
		.draft = draft,
		.problem = problem,
		.method = *draft->job.options.paper,
		.links = links,
		.weight = spef_alloc(links, sizeof(double)),
		.load = spef_alloc(links, sizeof(double)),
		.held = spef_alloc(problem->graph.node_count, sizeof(double)),
		.target = spef_alloc(links, sizeof(double)),
	};

	if (!run.method.iterations)
		run.method.iterations = DEFAULT_ITERATIONS;
	for (size_t e = 0; e < links; e++) {
		largest.delay = fmax(largest.delay, problem->shape.links[e].delay);
		largest.q = fmax(largest.q, problem->shape.links[e].q);
	}
	draft->flows.log_scale = spef_link_log_price(&draft->goal, &largest);
	algorithm_1(&run);
	spef_bound_raise(&draft->bound, problem, &draft->job, draft->flows.price,
			 draft->flows.log_scale);
	for (size_t e = 0; e < links; e++)
		draft->flows.load[e] = run.target[e];

	spef_candidate_init(candidate, draft);
	spef_find_first_weights(problem, &draft->job, &draft->flows, NULL, candidate->first);
	algorithm_2(&run, candidate);
	spef_candidate_apply(candidate, draft);
	spef_candidate_grade(candidate, draft, run.target);
	free(run.weight);
	free(run.load);
	free(run.held);
	free(run.target);
}
