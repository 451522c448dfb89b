/* Starting from weights that are already there. */
#include "solver/draft.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "solver/cost.h"
#include "solver/routing.h"

struct spreading {
	const struct problem *problem;
	struct spef_weights weights;
	double *flow;
	bool *allowed;
};

static void spread_slice(void *context, size_t slice)
{
	const struct spreading *spreading = context;
	const struct problem *problem = spreading->problem;
	const struct graph *graph = &problem->graph;
	struct spef_routing *routing = spef_routing_new(&problem->shape, &spreading->weights);
	double *held = spef_alloc(graph->node_count, sizeof *held);

	for (size_t t = slice; t < problem->destination_count; t += SLICES) {
		const struct spef_routes *routes =
			spef_routing_toward(routing, problem->destination[t]);
		double *flow = spreading->flow + t * graph->link_count;

		memcpy(held, spef_problem_supply(problem, t), graph->node_count * sizeof *held);
		memset(flow, 0, graph->link_count * sizeof *flow);
		spef_routing_carry(routing, held, flow);
		if (spreading->allowed)
			memcpy(spreading->allowed + t * graph->link_count, routes->next_hop,
			       graph->link_count * sizeof(bool));
	}
	free(held);
	spef_routing_free(routing);
}

void spef_candidate_spread(const struct candidate *candidate, struct draft *draft, double *flow,
			   bool *allowed)
{
	struct spreading spreading = {&draft->problem,
				      {.first = candidate->first, .second = candidate->second},
				      flow,
				      allowed};

	spef_pool_run(draft->job.pool, SLICES, spread_slice, &spreading);
}

bool spef_candidate_recall(struct candidate *candidate, const struct draft *draft)
{
	const struct problem *problem = &draft->problem;
	bool whole = true;

	for (size_t e = 0; e < problem->graph.link_count; e++) {
		uint32_t first = draft->previous->first_weight[problem->origin[e]];
		double second = draft->previous->second_weight[problem->origin[e]];
		bool known = first >= 1 && first <= SPEF_MAX_FIRST_WEIGHT;

		candidate->first[e] = known ? first : draft->job.options.max_first_weight;
		candidate->second[e] = second >= 0 && second <= SPEF_MAX_SECOND_WEIGHT ? second : 0;
		whole &= known;
	}
	return whole;
}

bool spef_recall_prices(const struct draft *draft, struct flows *start)
{
	const struct problem *problem = &draft->problem;
	const struct spef_plan *previous = draft->previous;
	const struct spef_goal *goal = &draft->goal;
	double largest = 0;

	if (previous->goal.objective != goal->objective ||
	    (goal->objective == SPEF_UTILITY &&
	     (previous->goal.beta != goal->beta || previous->goal.q != goal->q)) ||
	    previous->evidence.status == SPEF_PLAN_OVERLOADED || !previous->price)
		return false;
	for (size_t e = 0; e < problem->graph.link_count; e++) {
		double price = previous->price[problem->origin[e]];

		if (!(price >= 0 && isfinite(price)))
			return false;
		start->price[e] =
			goal->objective == SPEF_MLU
				? price
				: fmax(price,
				       spef_link_price(goal, &problem->shape.links[e], 0, 0));
		largest = fmax(largest, start->price[e]);
	}
	start->log_scale = log(largest);
	for (size_t e = 0; e < problem->graph.link_count; e++) {
		start->price[e] /= largest;
		if (!(start->price[e] > 0))
			return false;
	}
	return true;
}

static enum outcome least_overload(const struct search *search, struct draft *draft)
{
	struct levels levels;

	spef_levels_init(&levels, search->problem);

	enum outcome outcome = spef_find_levels(search, 1, &levels);

	if (outcome == SOLVED)
		outcome = spef_spread_under_levels(search, &levels, 1, &draft->flows);
	spef_levels_free(&levels);
	return outcome;
}

bool spef_refit(struct candidate *candidate, struct draft *draft, const struct flows *start,
		double tolerance)
{
	const struct problem *problem = &draft->problem;
	bool *allowed =
		spef_alloc(problem->destination_count * problem->graph.link_count, sizeof *allowed);
	struct search search = {problem, &draft->job, allowed, start, tolerance};
	enum outcome outcome = UNSOLVED;

	spef_candidate_spread(candidate, draft, start ? start->flow : draft->flows.flow, allowed);
	if (draft->goal.objective != SPEF_MLU)
		outcome = spef_minimise_cost(&search, &draft->goal, &draft->flows, draft->price);

	bool priced = outcome == SOLVED;

	if (priced)
		spef_bound_raise(&draft->bound, problem, &draft->job, draft->price,
				 draft->flows.log_scale);
	search.start = NULL;
	if (outcome == UNSOLVED)
		outcome = least_overload(&search, draft);
	if (outcome == SOLVED)
		spef_candidate_fit(candidate, draft, fmax(tolerance, SPLIT_ACCURACY));
	else
		spef_candidate_apply(candidate, draft);
	free(allowed);
	return priced;
}
