/* Integer first weights whose shortest paths include every arc that a set of flows uses. */
#ifndef SPEF_SOLVER_WEIGHTS_FIRST_H
#define SPEF_SOLVER_WEIGHTS_FIRST_H

#include "solver/flows/program.h"

/*
 * Stays close to `previous` where it can (NULL, or a weight for each link), and else
 * to the prices. Returns false if it found no such weights, and gives its best attempt.
 */
bool spef_find_first_weights(const struct problem *problem, struct job *job,
			     const struct flows *flows, const uint32_t *previous, uint32_t *first);

/* Keeps each weight that is not 0 in `fixed`, and removes from the flows the arcs that this rules
 * out. */
void spef_find_first_weights_around(const struct problem *problem, struct job *job,
				    struct flows *flows, const uint32_t *fixed, uint32_t *first);

/* The prices, scaled and rounded one by one, with no care for ties. */
void spef_scale_prices(const double *price, size_t count, uint32_t largest, uint32_t *first);

#endif
