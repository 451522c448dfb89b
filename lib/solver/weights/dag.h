/*
 * One destination's shortest paths under the first weights, from the first node that splits on.
 * Traffic that has had no choice so far is counted as supply there.
 */
#ifndef SPEF_SOLVER_WEIGHTS_DAG_H
#define SPEF_SOLVER_WEIGHTS_DAG_H

#include "solver/linear/dense.h"
#include "solver/problem.h"
#include "solver/routing.h"

/* Nodes are numbered nearest first, so the destination is 0. Node k's arcs start at start[k]. */
struct dag {
	size_t node_count;
	uint16_t *start, *link, *head;
	double *supply;
	double *share, *held, *log_paths; /* as of the last spef_dag_split */
};

void spef_dag_init(struct dag *dag, const struct graph *graph, const struct spef_routes *routes,
		   const double *supply);
void spef_dag_free(struct dag *dag);

/* Splits by equation 17. Returns Σ supply · log_paths. */
double spef_dag_split(struct dag *dag, const double *second);

/* Splits as the given flows do, and evenly where they have none. */
void spef_dag_split_like(struct dag *dag, const double *flow);

/* Sends the supply along the splits, and adds it to `load`. */
void spef_dag_carry(struct dag *dag, double *load);

/* Adds minus the derivative of the loads by the second weights. Each link has a row, its slot. */
void spef_dags_add_curvature(const struct dag *dags, size_t count, const uint16_t *slot,
			     struct dense *matrix);

#endif
