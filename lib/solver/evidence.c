#include "solver/evidence.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "solver/cost.h"
#include "solver/routing.h"

struct charging {
	const struct problem *problem;
	const double *price;
	long double charge[SLICES];
};

static void charge_slice(void *context, size_t slice)
{
	struct charging *charging = context;
	const struct problem *problem = charging->problem;
	long double charge = 0;
	struct paths paths;

	spef_paths_init(&paths, &problem->graph);
	for (size_t t = slice; t < problem->destination_count; t += SLICES) {
		const double *supply = spef_problem_supply(problem, t);

		spef_paths_find(&paths, &problem->graph, charging->price, problem->destination[t]);
		for (size_t k = 1; k < paths.reached; k++)
			charge += supply[paths.order[k]] * paths.distance[paths.order[k]];
	}
	spef_paths_free(&paths);
	charging->charge[slice] = charge;
}

/* Σ demand · distance, less what the links would gain by selling their capacity at these prices. */
static double dual_value(const struct spef_goal *goal, const struct problem *problem,
			 struct job *job, const double *price, double log_scale)
{
	struct charging charging = {.problem = problem, .price = price};
	long double charge = 0, gain = 0;

	spef_pool_run(job->pool, SLICES, charge_slice, &charging);
	for (size_t s = 0; s < SLICES; s++)
		charge += charging.charge[s] * problem->unit;
	for (size_t e = 0; e < problem->graph.link_count; e++) {
		const struct spef_link *link = &problem->shape.links[e];

		gain += goal->objective == SPEF_MLU
				? price[e] * link->capacity
				: spef_link_gain(goal, link, price[e], log_scale);
	}
	return goal->objective == SPEF_MLU ? (double)(charge / gain) : (double)(charge - gain);
}

void spef_bound_raise(struct bound *bound, const struct problem *problem, struct job *job,
		      const double *price, double log_scale)
{
	double value = dual_value(&bound->goal, problem, job, price, log_scale);

	if (bound->goal.objective == SPEF_MLU)
		log_scale = 0;
	if (!isfinite(value) ||
	    (bound->price && value * exp(log_scale - bound->log_scale) <= bound->value))
		return;
	free(bound->price);
	bound->price = spef_duplicate(price, problem->graph.link_count, sizeof *price);
	bound->log_scale = log_scale;
	bound->value = value;
}

void spef_bound_free(struct bound *bound)
{
	free(bound->price);
	bound->price = NULL;
}

/* If a bridge is the busiest link, all of the price is on it. */
static void judge_utilization(const struct bound *bound, const struct problem *problem,
			      struct spef_plan *plan)
{
	const struct spef_network *network = problem->network;
	double least = spef_max_utilization(network, problem->bridge_load), worth = 0;
	bool by_bridge = !bound->price || least > bound->value;

	for (size_t e = 0; e < network->link_count; e++)
		plan->price[e] = by_bridge && least > 0 &&
				 problem->bridge_load[e] / network->links[e].capacity == least;
	for (size_t e = 0; !by_bridge && e < problem->graph.link_count; e++)
		plan->price[problem->origin[e]] = bound->price[e];
	for (size_t e = 0; e < network->link_count; e++)
		worth += plan->price[e] * network->links[e].capacity;
	for (size_t e = 0; worth > 0 && e < network->link_count; e++)
		plan->price[e] /= worth;
	plan->evidence.cost = plan->max_utilization;
	plan->evidence.lower_bound = fmin(by_bridge ? least : bound->value, plan->max_utilization);
	plan->evidence.gap = plan->max_utilization > 0
				     ? 1 - plan->evidence.lower_bound / plan->max_utilization
				     : 0;
}

/* The gap leaves the bridges out: their fixed cost would only make it look smaller. */
static void judge_sum(const struct bound *bound, const struct problem *problem,
		      struct spef_plan *plan)
{
	const struct spef_network *network = problem->network;
	const struct spef_goal *goal = &bound->goal;
	long double cost = 0, on_bridges = 0;
	double least = bound->price ? fmax(bound->value, 0) : 0;

	for (size_t e = 0; e < network->link_count; e++) {
		plan->price[e] = spef_link_price(goal, &network->links[e], plan->load[e], 0);
		on_bridges += spef_link_cost(goal, &network->links[e], problem->bridge_load[e], 0);
	}
	for (size_t e = 0; e < problem->graph.link_count; e++) {
		cost += spef_link_cost(goal, &problem->shape.links[e],
				       plan->load[problem->origin[e]], bound->log_scale);
		if (bound->price)
			plan->price[problem->origin[e]] =
				exp(log(bound->price[e]) + bound->log_scale);
	}
	least = fmin(least, (double)cost);
	plan->evidence.cost = (double)(on_bridges + cost * expl(bound->log_scale));
	plan->evidence.lower_bound = (double)(on_bridges + least * expl(bound->log_scale));
	plan->evidence.gap = cost > 0 ? fmax((double)(1 - least / cost), 0) : 0;

	/* An overload has a finite cost by the formulas for β < 1, but is no solution. */
	if (goal->objective == SPEF_UTILITY && plan->max_utilization > 1 + OVERLOAD_MARGIN) {
		plan->evidence.cost = INFINITY;
		plan->evidence.gap = 1;
	}
}

void spef_bound_judge(const struct bound *bound, const struct problem *problem,
		      struct spef_plan *plan)
{
	if (bound->goal.objective == SPEF_MLU)
		judge_utilization(bound, problem, plan);
	else
		judge_sum(bound, problem, plan);
}
