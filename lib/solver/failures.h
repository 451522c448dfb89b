/* What becomes of a plan when one link fails. A duplex link fails in both directions. */
#ifndef SPEF_SOLVER_FAILURES_H
#define SPEF_SOLVER_FAILURES_H

#include "solver/solve.h"

#define SPEF_NO_LINK UINT32_MAX

struct spef_failure {
	uint32_t link, reverse; /* reverse is SPEF_NO_LINK for a one-way link */
	double lost_rate;	/* of the demands that no longer have a path */

	/* With the weights left alone. */
	double max_utilization;
	uint32_t busiest_link;

	/* After a new solve. */
	double solved_max_utilization;
	enum spef_plan_status solved_status;
};

/* Lists every failure, with only `link` and `reverse` set. The caller frees the array. */
struct spef_failure *spef_failures_list(const struct spef_network *network, size_t *count);

/* Fills in what happens with the plan's weights left alone. */
void spef_failure_route(const struct spef_network *network, const struct spef_plan *plan,
			struct spef_failure *failure);

/* Fills in what a new solve achieves. Of the options, it takes the limits and the progress. */
enum spef_status spef_failure_solve(const struct spef_network *network,
				    const struct spef_plan *plan,
				    const struct spef_solve_options *options,
				    struct spef_failure *failure, struct spef_error *error);

#endif
