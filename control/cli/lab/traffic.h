/* A demand matrix as packets: UDP between the lab's hosts, IPv4 and IPv6 by turns, each packet a
 * flow of its own. */
#ifndef SPEF_CLI_LAB_TRAFFIC_H
#define SPEF_CLI_LAB_TRAFFIC_H

#include "cli/lab/lab.h"

enum {
	LAB_MAX_RATE = 1000000, /* packets/s */
	LAB_MAX_SECONDS = 3600,
};

struct lab_offer {
	const struct spef_network *network; /* the lab's, with any demands; sent at lab_scale */
	double seconds;
	/*
	 * Holds back while much is on its way, so that a busy machine loses time and not packets.
	 */
	bool patient;
};

struct lab_measurement {
	uint64_t sent, delivered;
	double seconds;
	double load[LAB_MAX_LINKS]; /* of each link, in the network's bit/s */
};

/* An interrupt ends it early, with SPEF_OK and what was measured so far. */
enum spef_status lab_offer(const struct lab *lab, const struct lab_offer *offer,
			   struct lab_measurement *measurement, struct spef_error *error);

#endif
