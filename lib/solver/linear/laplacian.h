/*
 * The weighted Laplacian of one destination's arcs, grounded at the destination, and its sparse
 * factor. The structure is worked out once for a set of arcs and serves any weights.
 *
 * Nodes are renumbered in their order of elimination: first those that hang on by a single arc,
 * then the core in the graph's own order, and last the ground. Only the core's arcs lie on cycles,
 * so only they reach the Schur complement.
 */
#ifndef SPEF_SOLVER_LINEAR_LAPLACIAN_H
#define SPEF_SOLVER_LINEAR_LAPLACIAN_H

#include "solver/graph.h"

struct laplacian {
	size_t ground, first_core; /* ground is also the number of the other nodes */
	uint16_t *node;		   /* the graph's number for each node */

	size_t arc_count, core_arc_count;
	uint16_t *tail, *head;
	uint32_t *entry;    /* where each arc's weight enters the factor */
	uint16_t *core_arc; /* ascending */

	/* Column k holds minus the factor's entries, at start[k] up to start[k + 1]. */
	uint32_t *start;
	uint16_t *row;
	double *factor, *inverse_pivot;
};

/* Every end of the given links must be joined to the ground by them. */
void spef_laplacian_init(struct laplacian *laplacian, const struct graph *graph,
			 const uint16_t *link, size_t arc_count, uint32_t ground);
void spef_laplacian_free(struct laplacian *laplacian);

void spef_laplacian_factor(struct laplacian *laplacian, const double *weight);

/* Replaces the current into each node with its potential; the ground's is 0. */
void spef_laplacian_solve(const struct laplacian *laplacian, double *vector);

/* Gives each node its place in a minimum-degree order. Returns the factor's number of entries. */
size_t spef_order_for_elimination(const struct graph *graph, uint32_t *place);

#endif
