/*
 * What a network does not say about its links: each one's interface, and its far end's addresses.
 */
#ifndef SPEF_CLI_FILES_WIRING_H
#define SPEF_CLI_FILES_WIRING_H

#include <net/if.h>

#include "network/network.h"

struct link_wiring {
	char interface[IF_NAMESIZE];	/* safe in a shell and in FRR's configuration */
	struct spef_address ipv4, ipv6; /* of no family if not given */
	bool given;
};

/*
 * One for each link; the caller frees the array, after a failure too. Links that the file at `path`
 * lacks, or all if it is NULL, get an interface that is named after the neighbour.
 */
enum spef_status link_wiring_read(const struct spef_network *network, const char *path,
				  struct link_wiring **wiring, struct spef_error *error);

#endif
