/* The [ospf] and [pinned demands] sections of a router's file. */
#ifndef SPEF_FORMAT_ROUTER_OSPF_SECTION_H
#define SPEF_FORMAT_ROUTER_OSPF_SECTION_H

#include "network/network.h"

/* Each end is a router's name or its OSPF router ID. */
struct spef_pinned_demand {
	char *from, *to;
	double rate;
};

/* Times are seconds. */
struct spef_ospf_config {
	bool enabled; /* the file has an [ospf] section */
	char *frr_dir;
	bool advice_only;
	uint32_t priority; /* to be the solver; 0 for never */
	uint32_t solver_threads;
	struct spef_goal goal;
	double smoothing, hold_down, grace;
	double least_gain;	      /* in utilization */
	double default_capacity;      /* bit/s; 0 if not given */
	struct spef_prefix *prefixes; /* ipv6_prefixes */
	size_t prefix_count;
	struct spef_pinned_demand *pins;
	size_t pin_count;
};

#endif
