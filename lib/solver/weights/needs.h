/*
 * The arcs that must lie on shortest paths: for each destination, an acyclic set with a tree in it.
 */
#ifndef SPEF_SOLVER_WEIGHTS_NEEDS_H
#define SPEF_SOLVER_WEIGHTS_NEEDS_H

#include "solver/flows/program.h"

#define NO_LINK UINT16_MAX

struct need {
	uint16_t *link; /* an arc comes before those that leave its head */
	size_t count;
	uint16_t *via; /* for each node, its link in the tree; NO_LINK if it carries nothing */
};

/* One for each destination. */
struct need *spef_needs_new(const struct problem *problem, struct job *job,
			    const struct flows *flows);
void spef_needs_free(struct need *needs, const struct problem *problem);

/*
 * centre.c: real weights within the job's range that meet the needs, as far as they can be from
 * every other tie. If none do, the weights that come closest. A weight that is not 0 in `fixed`,
 * which may be NULL, keeps that value. False if it was stopped, or failed.
 */
bool spef_centre_weights(const struct problem *problem, struct job *job, const struct need *needs,
			 const uint32_t *fixed, double *weight);

#endif
