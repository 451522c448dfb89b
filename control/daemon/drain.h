/*
 * Links that the operator has taken out of use. Their neighbours' names are kept in the run folder.
 */
#ifndef SPEF_DAEMON_DRAIN_H
#define SPEF_DAEMON_DRAIN_H

#include "daemon/router.h"

/* `link` is a neighbour's name, or a port's for all the neighbours on it. The result lists them. */
enum spef_status drain_link(struct router *router, const char *link, bool drained, json_t **result,
			    struct spef_error *error);

#endif
