/*
 * Downward PEFT (Xu, Chiang and Rexford, 2008): one real weight for each link. A router uses every
 * neighbour that is nearer to the destination, with an exponential penalty on longer paths.
 */
#ifndef SPEF_SOLVER_PEFT_H
#define SPEF_SOLVER_PEFT_H

#include "solver/plan.h"

/* Fits the weights to the optimum's loads, and gives the loads of the best weights that it met. */
void spef_peft_loads(const struct spef_network *network, const struct spef_plan *optimum,
		     double *load);

#endif
