/* Second weights that make equation 17 give each link the load of a set of flows. */
#ifndef SPEF_SOLVER_WEIGHTS_SECOND_H
#define SPEF_SOLVER_WEIGHTS_SECOND_H

#include "solver/flows/program.h"

/*
 * `second` holds the starting point, and receives weights that are not negative. Flow that is off
 * the shortest paths is moved onto them. The tolerance is in utilization.
 */
void spef_fit_second_weights(const struct problem *problem, struct job *job, const double *flow,
			     const uint32_t *first, double tolerance, double *second);

/* Adding a multiple of the first weights changes no split. Makes the least second weight 0. */
void spef_lift_second_weights(const uint32_t *first, size_t count, double *second);

#endif
