#ifndef SPEF_DAEMON_COMMANDS_ROUTE_GET_H
#define SPEF_DAEMON_COMMANDS_ROUTE_GET_H

#include "daemon/router.h"

/* Asks the data plane itself what it would do with one flow, and explains the answer. */
enum spef_status route_get(struct router *router, json_t *arguments, json_t **result,
			   struct spef_error *error);

#endif
