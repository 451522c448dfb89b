/* `spef bench --rebalance`: waiting for the rebalancer, and counting what it moved. */
#ifndef SPEF_CLI_BENCH_SETTLING_H
#define SPEF_CLI_BENCH_SETTLING_H

#include <jansson.h>

#include "cli/bench/playback.h"

/* For the router's file. */
#define QUICK_REBALANCING "[rebalance]\ninterval = 200ms\n"

struct rebalancer_state {
	double rounds, moved_buckets;
};

enum spef_status rebalancer_read(const struct scratch_router *router,
				 struct rebalancer_state *state, struct spef_error *error);

/* Plays traffic until no bucket has moved for some rounds, or it is plain that they never rest. */
enum spef_status rebalancer_settle(struct playback *playback, struct spef_error *error);

/* The neighbour of each flow, as an array that the data plane filled in; NULL if there are too many
 * to ask. */
enum spef_status trace_flows(const struct scratch_router *router, const struct workload_spec *spec,
			     json_t **paths, struct spef_error *error);
size_t count_moved_flows(const json_t *before, const json_t *after);

#endif
