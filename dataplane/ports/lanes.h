/* The lanes to Linux. A flood fills only its own, so it cannot starve the others. */
#ifndef SPEF_PORTS_LANES_H
#define SPEF_PORTS_LANES_H

#include "ports/ports.h"

/* In the order in which they are served. */
enum host_lane {
	LANE_ROUTING,	/* OSPF, BGP, BFD, VRRP, IS-IS */
	LANE_DISCOVERY, /* ARP and neighbour discovery */
	LANE_LOCAL,
	LANE_UNRESOLVED,
	LANE_UNUSUAL,
	HOST_LANES,
};

enum host_lane host_lane(const uint8_t *frame, size_t length, enum host_class class);

#endif
