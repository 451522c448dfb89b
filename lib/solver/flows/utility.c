/*
 * The objectives that are sums over links.
 *
 * Prices can span more than a double resolves: the cheap links' loads are then lost in the rounding
 * of the dear links' prices. The dear links' loads are right, though. So they are held where they
 * are, at a lower price, and the rest is solved again: a tier at a time, until the span is safe.
 */
#include "solver/flows/optimum.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "solver/cost.h"
#include "solver/flows/interior.h"

/* Parts of the highest price. */
#define SAFE_PRICE 1e-9
#define SETTLED_PRICE 1e-3

/* Multiples of the highest price among the links that are not held. */
#define HELD_BASE_PRICE 1e-2
#define HELD_PENALTY 1e2
#define LAST_TIER_FLOOR 1e-5

#define FEWEST_TIERS 4
#define MOST_TIERS 100

/* Above this, the scale of the prices is first found by solving for a smaller β. */
#define LARGE_BETA 4
#define BETA_STEP 3

struct tiers {
	const struct search *search;
	struct spef_goal goal;
	double log_scale;
	double *held; /* for each link: its load, or NAN while it is not held */
	double floor;
	bool rough; /* only the dearest links' loads are wanted */
};

static void add_link_cost(struct program *program, const struct tiers *tiers, size_t e)
{
	const struct spef_goal *goal = &tiers->goal;
	double capacity = program->problem->capacity[e];
	double log_price =
		spef_link_log_price(goal, &program->problem->shape.links[e]) - tiers->log_scale;

	program->base_price[e] = tiers->floor;
	if (!isnan(tiers->held[e])) {
		program->base_price[e] = HELD_BASE_PRICE;
		spef_program_add_term(program, TERM_HINGE, e, tiers->held[e], HELD_PENALTY);
	} else if (goal->objective == SPEF_FORTZ_THORUP) {
		program->base_price[e] += spef_fortz_thorup[0].price;
		for (size_t k = 1; k < FORTZ_THORUP_PIECES; k++)
			spef_program_add_term(
				program, TERM_HINGE, e, capacity * spef_fortz_thorup[k].utilization,
				spef_fortz_thorup[k].price - spef_fortz_thorup[k - 1].price);
	} else if (goal->beta == 0) {
		program->base_price[e] += exp(log_price);
		spef_program_add_term(program, TERM_CAP, e, capacity * (1 + FULL_MARGIN), 0);
	} else {
		bool steep = goal->beta > 2.5;

		spef_program_add_term(program, steep ? TERM_STEEP : TERM_GENTLE, e, capacity,
				      log_price + goal->beta * log(capacity));
		if (!steep)
			spef_program_add_term(program, TERM_CAP, e, capacity, 0);
	}
}

static enum outcome solve_tier(const struct tiers *tiers, const struct flows *start,
			       double tolerance, struct flows *flows)
{
	const struct search *search = tiers->search;
	struct program program;

	spef_program_init(&program, search->problem);
	program.allowed = search->allowed;
	program.tolerance = fmax(program.tolerance, tolerance);
	program.beta = tiers->goal.beta;
	program.start = start;
	program.span = tiers->rough ? 1 : program.span;
	for (size_t e = 0; e < search->problem->graph.link_count; e++)
		add_link_cost(&program, tiers, e);

	enum outcome outcome = spef_program_solve(&program, search->job, flows);

	flows->log_scale = tiers->log_scale;
	spef_program_free(&program);
	return outcome;
}

/* The highest price at the given loads, or on empty links if they are NULL. */
static double highest_log_price(const struct problem *problem, const struct spef_goal *goal,
				const double *load)
{
	double highest = -INFINITY;

	for (size_t e = 0; e < problem->graph.link_count; e++) {
		double depth =
			load ? -log(fmax(1 - load[e] / problem->capacity[e], FULL_MARGIN)) : 0;

		highest = fmax(highest, spef_link_log_price(goal, &problem->shape.links[e]) +
						goal->beta * depth);
	}
	return highest;
}

static enum outcome solve_first_tier(struct tiers *tiers, struct flows *flows)
{
	const struct search *search = tiers->search;
	const struct problem *problem = search->problem;
	double beta = tiers->goal.beta;
	bool smooth = tiers->goal.objective == SPEF_UTILITY && beta > 0;
	const double *load = NULL;

	if (smooth && search->start) {
		tiers->log_scale = search->start->log_scale;
		return solve_tier(tiers, search->start, search->tolerance, flows);
	}
	for (double lesser = 1; smooth && beta > LARGE_BETA && lesser * 1.5 < beta;
	     lesser *= BETA_STEP) {
		tiers->goal.beta = lesser;
		tiers->log_scale = highest_log_price(problem, &tiers->goal, load);
		tiers->rough = true;

		enum outcome outcome = solve_tier(tiers, NULL, 1e-3, flows);

		tiers->goal.beta = beta;
		tiers->rough = false;
		if (outcome != SOLVED)
			return outcome;
		load = flows->load;
	}
	tiers->log_scale = highest_log_price(problem, &tiers->goal, load);
	return solve_tier(tiers, NULL, search->tolerance, flows);
}

/* Holds the dearest links, and moves the scale to the dearest of the others. False if none need be.
 */
static bool hold_dear_links(struct tiers *tiers, const struct flows *flows)
{
	size_t links = tiers->search->problem->graph.link_count;
	double highest = 0, lowest = INFINITY, highest_open = 0, next = 0;

	for (size_t e = 0; e < links; e++) {
		highest = fmax(highest, flows->price[e]);
		lowest = fmin(lowest, flows->price[e]);
		highest_open = fmax(highest_open, isnan(tiers->held[e]) ? flows->price[e] : 0);
	}
	if (lowest >= SAFE_PRICE * highest || tiers->floor > 0)
		return false;
	for (size_t e = 0; e < links; e++) {
		if (!isnan(tiers->held[e]))
			continue;
		if (flows->price[e] >=
		    fmax(SETTLED_PRICE * highest_open, 100 * SAFE_PRICE * highest))
			tiers->held[e] = flows->load[e];
		else
			next = fmax(next, flows->price[e]);
	}
	tiers->log_scale += log(next);
	return next > 0;
}

enum outcome spef_minimise_cost(const struct search *search, const struct spef_goal *goal,
				struct flows *flows, double *price)
{
	size_t links = search->problem->graph.link_count;
	size_t most_tiers =
		fmin(fmax(spef_affordable_programs(search->problem), FEWEST_TIERS), MOST_TIERS);
	struct tiers tiers = {
		.search = search, .goal = *goal, .held = spef_alloc(links, sizeof(double))};

	for (size_t e = 0; e < links; e++)
		tiers.held[e] = NAN;

	enum outcome outcome = solve_first_tier(&tiers, flows);
	double log_scale = tiers.log_scale;

	for (size_t e = 0; e < links; e++)
		price[e] = flows->price[e];
	for (size_t tier = 2; outcome == SOLVED && hold_dear_links(&tiers, flows); tier++) {
		struct flows finer;

		tiers.floor = tier == most_tiers ? LAST_TIER_FLOOR : 0;
		spef_flows_init(&finer, search->problem);
		if (solve_tier(&tiers, NULL, search->tolerance, &finer) != SOLVED) {
			spef_flows_free(&finer);
			break;
		}
		spef_flows_free(flows);
		*flows = finer;
		for (size_t e = 0; e < links; e++)
			if (isnan(tiers.held[e]))
				price[e] = (flows->price[e] - tiers.floor) *
					   exp(tiers.log_scale - log_scale);
	}
	flows->log_scale = log_scale;
	free(tiers.held);
	return outcome;
}
