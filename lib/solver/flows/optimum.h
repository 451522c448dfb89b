/* The optimal flows for each of the objectives. */
#ifndef SPEF_SOLVER_FLOWS_OPTIMUM_H
#define SPEF_SOLVER_FLOWS_OPTIMUM_H

#include "solver/flows/program.h"

/* Loads this close to the capacity count as full. */
#define FULL_MARGIN 1e-9

struct search {
	const struct problem *problem;
	struct job *job;
	const bool *allowed;	   /* for each arc, or NULL for all */
	const struct flows *start; /* prices and flows from an earlier plan, or NULL */
	double tolerance;	   /* 0 for full accuracy */
};

/*
 * For the utility and Fortz-Thorup objectives. `price` receives the real prices, divided by the
 * exponential of the flows' log_scale. The flows' own prices have the same ties, in a safer span.
 */
enum outcome spef_minimise_cost(const struct search *search, const struct spef_goal *goal,
				struct flows *flows, double *price);

/*
 * Minimises the highest utilization, then the highest among the links that do not hold that one
 * up, and so on for as many levels as are asked for. Each link has a cap once its level is known.
 */
struct levels {
	size_t count;
	double *level; /* falling */
	size_t *rank;  /* for each link: the index of its level; SIZE_MAX while it has none */
	double *price; /* the proof of the first level: Σ price · capacity = 1 */
	bool complete;
	bool ended; /* the next level could not be found */
};

void spef_levels_init(struct levels *levels, const struct problem *problem);
void spef_levels_free(struct levels *levels);

/* Adds levels until there are `count` or no more. Fails only if it finds not even the first. */
enum outcome spef_find_levels(const struct search *search, size_t count, struct levels *levels);

/* Flows that keep to the first `count` levels, and spread what freedom is left by a utility. */
enum outcome spef_spread_under_levels(const struct search *search, const struct levels *levels,
				      size_t count, struct flows *flows);

#endif
