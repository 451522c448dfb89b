#include "solver/solve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "solver/baselines.h"
#include "solver/cost.h"
#include "solver/draft.h"
#include "solver/routing.h"
#include "solver/weights/first.h"

/* A kept plan's gap is under the square of the error in its loads, so it must be this small. */
#define UNCHANGED_GAP 1e-12

static void seek_least_overload(struct draft *draft)
{
	draft->goal.objective = SPEF_MLU;
	spef_bound_free(&draft->bound);
	draft->bound = (struct bound){.goal = draft->goal};
}

static bool is_good_enough_to_keep(const struct draft *draft, struct spef_plan *plan)
{
	bool smooth = draft->goal.objective == SPEF_UTILITY && draft->goal.beta > 0;
	double tolerance = draft->job.options.keep_tolerance;

	spef_bound_judge(&draft->bound, &draft->problem, plan);
	if (plan->evidence.gap <= (smooth ? UNCHANGED_GAP : OPTIMAL_GAP))
		plan->evidence.status = SPEF_PLAN_OPTIMAL;
	else
		plan->evidence.status = SPEF_PLAN_WITHIN_TOLERANCE;
	return plan->evidence.status == SPEF_PLAN_OPTIMAL || plan->evidence.gap <= tolerance;
}

/* Finds the least maximum utilization, and from it whether the demands fit. */
static enum outcome test_fit(struct draft *draft)
{
	struct search search = {.problem = &draft->problem, .job = &draft->job};
	enum outcome outcome = draft->problem.destination_count
				       ? spef_find_levels(&search, 1, &draft->levels)
				       : SOLVED;

	draft->overloaded =
		!spef_fits(&draft->problem.network->goal, spef_least_max_utilization(draft));
	return outcome;
}

/* Makes the draft's flows a plan. Returns whether the first weights carry them. */
static bool realise(struct draft *draft, struct candidate *best)
{
	const struct problem *problem = &draft->problem;
	struct candidate candidate, previous;

	spef_candidate_init(&candidate, draft);
	spef_candidate_init(&previous, draft);
	if (draft->previous)
		spef_candidate_recall(&previous, draft);

	bool met =
		spef_find_first_weights(problem, &draft->job, &draft->flows,
					draft->previous ? previous.first : NULL, candidate.first);
	double *optimal =
		spef_duplicate(draft->flows.load, problem->graph.link_count, sizeof *optimal);

	if (met)
		spef_candidate_fit(&candidate, draft, SPLIT_ACCURACY);
	else
		spef_refit(&candidate, draft, NULL, 0);

	met = spef_candidate_grade(&candidate, draft, optimal);
	if (met)
		spef_candidate_free(best);
	spef_candidate_keep_better(best, &candidate, draft);
	spef_candidate_free(&previous);
	free(optimal);
	return met;
}

/* Each level may need weights several times the next one's, so 16 bits can hold only so many. */
static void balance(struct draft *draft, struct candidate *best)
{
	const struct problem *problem = &draft->problem;
	struct search search = {.problem = problem, .job = &draft->job};

	spef_find_levels(&search, fmax(spef_affordable_programs(problem), 1), &draft->levels);
	for (size_t count = draft->levels.count; count && !spef_job_stopped(&draft->job);
	     count /= 2)
		if (spef_spread_under_levels(&search, &draft->levels, count, &draft->flows) ==
			    SOLVED &&
		    realise(draft, best)) {
			best->plan->evidence.balanced_down_to =
				count == draft->levels.count && draft->levels.complete
					? 0
					: draft->levels.level[count - 1];
			return;
		}
}

/* Leaves the optimal flows in the draft, or makes MLU the goal if there are none. */
static void minimise_cost(struct draft *draft, const struct flows *start)
{
	const struct problem *problem = &draft->problem;
	struct search search = {.problem = problem, .job = &draft->job, .start = start};
	enum outcome outcome =
		spef_minimise_cost(&search, &draft->goal, &draft->flows, draft->price);
	double most = 0;

	for (size_t e = 0; e < problem->graph.link_count; e++)
		most = fmax(most, draft->flows.load[e] / problem->capacity[e]);
	if (outcome == UNSOLVED || (outcome == SOLVED && !spef_fits(&draft->goal, most)))
		test_fit(draft);

	if (draft->overloaded)
		seek_least_overload(draft);
	else
		spef_bound_raise(&draft->bound, problem, &draft->job, draft->price,
				 draft->flows.log_scale);
	draft->solved = outcome == SOLVED && !draft->overloaded;
}

/* With no time or no optimum, the better of the last prices and InvCap. */
static void improvise(struct draft *draft, struct candidate *best)
{
	const struct problem *problem = &draft->problem;

	for (int by_prices = 0; by_prices <= (problem->destination_count > 0); by_prices++) {
		struct candidate candidate;

		spef_candidate_init(&candidate, draft);
		if (by_prices) {
			spef_scale_prices(draft->flows.price, problem->graph.link_count,
					  draft->job.options.max_first_weight, candidate.first);
		} else {
			spef_baseline_costs(&problem->shape, SPEF_INVCAP, candidate.first);
			for (size_t e = 0; e < problem->graph.link_count; e++)
				candidate.first[e] = fmin(candidate.first[e],
							  draft->job.options.max_first_weight);
		}
		spef_candidate_apply(&candidate, draft);
		candidate.plan->evidence.status = SPEF_PLAN_APPROXIMATE;
		spef_candidate_keep_better(best, &candidate, draft);
	}
}

/* With no traffic that has a choice, the weights are the prices of empty links. */
static void plan_for_no_choice(struct draft *draft, struct candidate *best)
{
	const struct spef_network *shape = &draft->problem.shape;
	double *price = draft->flows.price, top = -INFINITY;

	spef_candidate_init(best, draft);
	if (!draft->previous || !spef_candidate_recall(best, draft)) {
		for (size_t e = 0; e < shape->link_count; e++) {
			price[e] = draft->goal.objective == SPEF_UTILITY
					   ? spef_link_log_price(&draft->goal, &shape->links[e])
					   : -log(shape->links[e].capacity);
			top = fmax(top, price[e]);
		}
		for (size_t e = 0; e < shape->link_count; e++)
			price[e] = exp(price[e] - top);
		spef_scale_prices(price, shape->link_count, draft->job.options.max_first_weight,
				  best->first);
		memset(best->second, 0, shape->link_count * sizeof *best->second);
	}
	spef_candidate_apply(best, draft);
}

/* Tries the previous first weights. Returns whether `start` is now a start for a full solve. */
static bool try_previous(struct draft *draft, struct candidate *kept, struct flows *start)
{
	const struct problem *problem = &draft->problem;
	bool priced = spef_recall_prices(draft, start);

	spef_candidate_init(kept, draft);
	if (!spef_candidate_recall(kept, draft) && !isinf(draft->job.options.keep_tolerance)) {
		spef_candidate_spread(kept, draft, start->flow, NULL);
		spef_candidate_free(kept);
		return priced;
	}
	if (spef_refit(kept, draft, priced ? start : NULL, 0)) {
		if (is_good_enough_to_keep(draft, kept->plan))
			return false;
	}
	if (priced)
		spef_bound_raise(&draft->bound, problem, &draft->job, start->price,
				 start->log_scale);
	return priced;
}

static bool can_keep(const struct draft *draft, const struct candidate *kept)
{
	return kept->plan && is_good_enough_to_keep(draft, kept->plan);
}

static void find_plan(struct draft *draft, struct candidate *best)
{
	const struct spef_goal *goal = &draft->problem.network->goal;
	struct flows start = {0};
	bool warm = false;

	if (draft->previous) {
		spef_flows_init(&start, &draft->problem);
		warm = try_previous(draft, best, &start);
	}
	if (best->plan && !spef_fits(goal, best->plan->max_utilization) && can_keep(draft, best)) {
		test_fit(draft);
	} else if (!can_keep(draft, best)) {
		if (draft->goal.objective != SPEF_MLU)
			minimise_cost(draft, warm ? &start : NULL);
		if (!draft->solved && test_fit(draft) == SOLVED &&
		    draft->goal.objective == SPEF_MLU)
			spef_bound_raise(&draft->bound, &draft->problem, &draft->job,
					 draft->levels.price, 0);
	}
	spef_flows_free(&start);
	if (can_keep(draft, best) || (draft->overloaded && !draft->job.options.best_effort))
		return;
	if (best->plan)
		best->plan->evidence.status = SPEF_PLAN_APPROXIMATE;
	if (draft->solved)
		realise(draft, best);
	else
		balance(draft, best);
	if (!best->plan || best->plan->evidence.status != SPEF_PLAN_OPTIMAL)
		improvise(draft, best);
}

static void finish_evidence(const struct draft *draft, struct spef_plan *plan)
{
	struct spef_evidence *evidence = &plan->evidence;

	plan->goal = draft->problem.network->goal;
	spef_bound_judge(&draft->bound, &draft->problem, plan);
	if (evidence->status == SPEF_PLAN_WITHIN_TOLERANCE && evidence->gap >= 1)
		evidence->status = SPEF_PLAN_APPROXIMATE;
	if (evidence->status == SPEF_PLAN_APPROXIMATE && draft->job.out_of_time)
		evidence->status = SPEF_PLAN_TIME_LIMIT;
	if (draft->overloaded)
		evidence->status = SPEF_PLAN_OVERLOADED;
	evidence->largest_scale = draft->overloaded ? 1 / spef_least_max_utilization(draft) : NAN;
	evidence->unreachable_demands = draft->problem.unreachable_count;
	evidence->unreachable_rate = draft->problem.unreachable_rate;
	for (size_t e = 0; draft->previous && e < plan->link_count; e++)
		evidence->changed_first_weights +=
			plan->first_weight[e] != draft->previous->first_weight[e];
	evidence->flow_iterations = draft->job.flow_iterations;
	evidence->rounding_rounds = draft->job.rounding_rounds;
	evidence->split_iterations = draft->job.split_iterations;
	evidence->seconds = spef_now() - draft->job.started;
}

static void follow_paper(struct draft *draft, struct candidate *best)
{
	test_fit(draft);
	if (draft->overloaded) {
		seek_least_overload(draft);
		find_plan(draft, best);
	} else {
		spef_follow_paper(draft, best);
	}
}

static void close_draft(struct draft *draft)
{
	spef_bound_free(&draft->bound);
	spef_levels_free(&draft->levels);
	free(draft->price);
	spef_flows_free(&draft->flows);
	spef_problem_free(&draft->problem);
	spef_job_end(&draft->job);
}

/* On failure there is nothing to close. */
static enum spef_status open_draft(struct draft *draft, const struct spef_network *network,
				   const struct spef_solve_options *options,
				   struct spef_error *error)
{
	enum spef_status status = spef_check_solvable(network, error);

	if (status)
		return status;
	*draft = (struct draft){.goal = network->goal, .bound.goal = network->goal};
	spef_job_start(&draft->job, network, options);
	if (options && options->previous && options->previous->link_count == network->link_count)
		draft->previous = options->previous;
	spef_problem_init(&draft->problem, network, draft->job.options.down);
	spef_flows_init(&draft->flows, &draft->problem);
	spef_levels_init(&draft->levels, &draft->problem);
	draft->price = spef_alloc(draft->problem.graph.link_count, sizeof(double));
	status = spef_check_problem(draft, error);
	if (status)
		close_draft(draft);
	return status;
}

enum spef_status spef_solve(const struct spef_network *network,
			    const struct spef_solve_options *options, struct spef_plan **plan,
			    struct spef_error *error)
{
	struct draft draft;
	struct candidate best = {0};

	if (options && options->paper && network->goal.objective == SPEF_MLU)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "the paper's algorithms need an objective that is a sum over "
				 "links, and mlu is not");

	enum spef_status status = open_draft(&draft, network, options, error);

	if (status)
		return status;
	if (!spef_fits(&draft.goal, spef_least_max_utilization(&draft))) {
		draft.overloaded = true;
		seek_least_overload(&draft);
	}
	if (!draft.problem.destination_count)
		plan_for_no_choice(&draft, &best);
	else if (draft.job.options.paper)
		follow_paper(&draft, &best);
	else
		find_plan(&draft, &best);

	if (draft.job.cancelled) {
		status = spef_fail(error, SPEF_FAILED, "the solve was cancelled");
	} else if (draft.overloaded && !draft.job.options.best_effort) {
		status = spef_explain_overload(&draft, error);
	} else {
		finish_evidence(&draft, best.plan);
		*plan = best.plan;
		best.plan = NULL;
	}
	spef_candidate_free(&best);
	close_draft(&draft);
	return status;
}

enum spef_status spef_largest_scale(const struct spef_network *network,
				    const struct spef_solve_options *options, double *scale,
				    struct spef_error *error)
{
	struct draft draft;
	enum spef_status status = open_draft(&draft, network, options, error);

	if (status)
		return status;
	if (test_fit(&draft) == SOLVED)
		*scale = 1 / spef_least_max_utilization(&draft);
	else
		status = spef_fail(error, SPEF_FAILED,
				   "%s before it found the largest scale that fits",
				   draft.job.out_of_time ? "the solver ran out of time"
							 : "the solver stopped");
	close_draft(&draft);
	return status;
}
