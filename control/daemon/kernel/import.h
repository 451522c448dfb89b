/* The routes that others have put in Linux's main table, as SOURCE_KERNEL. */
#ifndef SPEF_DAEMON_KERNEL_IMPORT_H
#define SPEF_DAEMON_KERNEL_IMPORT_H

#include "daemon/kernel/paths.h"

/*
 * Linux keeps a route for each metric of a prefix, so we do too: the next one may have to step in.
 */
struct import {
	struct paths paths;
	struct imported_route *routes; /* position 0 is not used, and ends a chain */
	uint32_t *chains;
	size_t count, end, room, chain_count;
	uint32_t first_free;
};

void import_free(struct import *import);
enum spef_status import_load(struct import *import, struct netlink *netlink,
			     struct spef_error *error);

/* Takes in a notification about a route or a next-hop object. False if it does not tell enough, and
 * import_load is needed. */
bool import_update(struct import *import, const struct nlmsghdr *message);

#endif
