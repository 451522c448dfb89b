/* Demands for a network that has none. Every link must have its capacity. */
#ifndef SPEF_NETWORK_DEMAND_MODELS_H
#define SPEF_NETWORK_DEMAND_MODELS_H

#include "network/network.h"

enum {
	SPEF_MAX_MODELLED_ROUTERS = 2000,
};

/*
 * Each call replaces the demands with one for every pair that has a path, scaled so that the
 * busiest link has the utilization `load` under OSPF with InvCap costs.
 */

/* In proportion to the capacity that leaves the source times the capacity that enters the sink. */
enum spef_status spef_make_gravity_demands(struct spef_network *network, double load,
					   struct spef_error *error);

/* Fortz and Thorup's model: random hot spots, and more traffic between routers that are close. */
enum spef_status spef_make_random_demands(struct spef_network *network, double load, uint64_t seed,
					  struct spef_error *error);

#endif
