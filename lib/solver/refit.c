/* Starting from weights that are already there. */
#include "solver/draft.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "solver/cost.h"
#include "solver/routing.h"

/* Loads can miss a smooth optimum by the square root of the gap; they are known to be right below
 * this. */
#define UNCHANGED_GAP 1e-12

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

/* How the candidate routes. `allowed`, unless NULL, marks the arcs on its shortest paths. */
static void spread(const struct candidate *candidate, struct draft *draft, double *flow,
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

/* False if the previous plan has no prices for this goal. */
static bool recall_prices(const struct draft *draft, struct flows *start)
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

void spef_refit(struct candidate *candidate, struct draft *draft, const struct flows *start,
		double tolerance)
{
	const struct problem *problem = &draft->problem;
	bool *allowed =
		spef_alloc(problem->destination_count * problem->graph.link_count, sizeof *allowed);
	struct search search = {problem, &draft->job, allowed, start, tolerance};
	enum outcome outcome = INFEASIBLE;

	spread(candidate, draft, start ? start->flow : draft->flows.flow, allowed);
	if (draft->goal.objective != SPEF_MLU)
		outcome = spef_minimise_cost(&search, &draft->goal, &draft->flows, draft->price);

	if (outcome == SOLVED)
		spef_bound_raise(&draft->bound, problem, &draft->job, draft->price,
				 draft->flows.log_scale);
	search.start = NULL;
	if (outcome == INFEASIBLE || outcome == STALLED)
		outcome = least_overload(&search, draft);
	if (outcome == SOLVED)
		spef_candidate_fit(candidate, draft, fmax(tolerance, SPLIT_ACCURACY));
	else
		spef_candidate_apply(candidate, draft);
	free(allowed);
}

bool spef_can_keep(const struct draft *draft, const struct candidate *kept)
{
	struct spef_plan *plan = kept->plan;
	double tolerance = draft->job.options.keep_tolerance;

	if (!plan)
		return false;
	spef_bound_judge(&draft->bound, &draft->problem, plan);

	bool exact = plan->evidence.gap <=
		     (spef_goal_is_smooth(&draft->goal) ? UNCHANGED_GAP : OPTIMAL_GAP);
	bool needless_overload = plan->max_utilization > 1 + OVERLOAD_MARGIN && !draft->overloaded;

	plan->evidence.status = exact ? SPEF_PLAN_OPTIMAL : SPEF_PLAN_WITHIN_TOLERANCE;
	return isinf(tolerance) ||
	       (!needless_overload && (exact || plan->evidence.gap <= tolerance));
}

/* A large network is spared the digits that the tolerance makes pointless. */
static double accuracy_for_keeping(const struct draft *draft)
{
	if (!spef_problem_is_large(&draft->problem))
		return 0;
	return fmin(draft->job.options.keep_tolerance / 100, 1e-5);
}

bool spef_try_previous(struct draft *draft, struct candidate *kept, struct flows *start)
{
	double tolerance = draft->job.options.keep_tolerance;
	bool priced = recall_prices(draft, start);

	spef_candidate_init(kept, draft);

	/* Where the optimal loads are unique, the full solve tries the previous weights anyway. */
	bool whole = spef_candidate_recall(kept, draft);
	bool worth_trying = isinf(tolerance) ||
			    (whole && (tolerance > 0 || !spef_goal_is_smooth(&draft->goal)));

	if (!worth_trying) {
		spread(kept, draft, start->flow, NULL);
		spef_candidate_free(kept);
		return priced;
	}
	spef_refit(kept, draft, priced ? start : NULL, accuracy_for_keeping(draft));
	if (priced && !spef_can_keep(draft, kept))
		spef_bound_raise(&draft->bound, &draft->problem, &draft->job, start->price,
				 start->log_scale);
	return priced;
}
