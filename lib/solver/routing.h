/*
 * Routing from the weights alone, as each router derives it: shortest paths under the first
 * weights, split by equation 17 of the paper under the second. No path is ever listed.
 *
 * A routing copies the network's shape but borrows the weights' arrays, whose contents may change
 * between calls. It serves one thread at a time.
 */
#ifndef SPEF_SOLVER_ROUTING_H
#define SPEF_SOLVER_ROUTING_H

#include "network/network.h"

#define SPEF_UNREACHABLE UINT64_MAX

struct spef_weights {
	const uint32_t *first; /* for each link; at least 1 */
	const double *second;  /* for each link; NULL: every router splits evenly, as ECMP does */
	const bool *down;      /* for each link, or NULL */
	const bool *plain;     /* for each router, or NULL: it splits evenly over its next hops */
};

/* The routes of all routers to one destination. */
struct spef_routes {
	uint64_t *distance; /* for each router; SPEF_UNREACHABLE if it has no path */
	bool *next_hop;	    /* for each link: it is on a shortest path */
	double *share;	    /* for each link: its part of what its `from` router sends */
	double *log_paths; /* for each router: log Σ exp(-second length) over its shortest paths */
	uint32_t *order;   /* the routers that have a path, nearest first: the destination leads */
	size_t reached;	   /* the length of `order` */
};

struct spef_routing;

struct spef_routing *spef_routing_new(const struct spef_network *network,
				      const struct spef_weights *weights);
void spef_routing_free(struct spef_routing *routing);

/* Valid until the next call on this routing. */
const struct spef_routes *spef_routing_toward(struct spef_routing *routing, uint32_t destination);

/* Sends what each router holds along the last routes, adding it to `load`. Overwrites `held`. */
void spef_routing_carry(const struct spef_routing *routing, double *held, double *load);

/* Fills in each link's load from the network's demands. Returns the rate that has no path. */
double spef_route_demands(const struct spef_network *network, const struct spef_weights *weights,
			  double *load);

double spef_max_utilization(const struct spef_network *network, const double *load);

/* What the network's goal makes of these loads, as in a plan's evidence. It may be INFINITY. */
double spef_cost(const struct spef_network *network, const double *load);

/* Σ log(1 - u); -INFINITY where a link is full. */
double spef_utility(const struct spef_network *network, const double *load);

/*
 * Of the pairs of routers, count[i] have i + 1 shortest paths; the last takes all that have more.
 */
void spef_count_equal_cost_paths(const struct spef_network *network, const uint32_t *first,
				 size_t *count, size_t count_length);

#endif
