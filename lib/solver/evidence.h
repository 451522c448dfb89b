/*
 * How good a plan is, by weak duality. Any prices give a lower bound on the cost of every routing,
 * so the bound does not rest on the method that found them.
 */
#ifndef SPEF_SOLVER_EVIDENCE_H
#define SPEF_SOLVER_EVIDENCE_H

#include "solver/job.h"
#include "solver/problem.h"

struct bound {
	struct spef_goal goal;
	double *price; /* for each of the problem's links, over exp(log_scale); NULL if unknown */
	double log_scale;
	double value; /* on the problem's links, over exp(log_scale) */
};

/* Takes a copy of these prices if they give a better bound. */
void spef_bound_raise(struct bound *bound, const struct problem *problem, struct job *job,
		      const double *price, double log_scale);
void spef_bound_free(struct bound *bound);

/* From the plan's loads, fills in its prices, cost, lower bound and gap. */
void spef_bound_judge(const struct bound *bound, const struct problem *problem,
		      struct spef_plan *plan);

#endif
