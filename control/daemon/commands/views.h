/* What `spef show` and the metrics are made from. */
#ifndef SPEF_DAEMON_COMMANDS_VIEWS_H
#define SPEF_DAEMON_COMMANDS_VIEWS_H

#include "daemon/router.h"

struct view_filter {
	const char *only; /* a set's name, or a prefix that routes must lie in; may be NULL */
	json_int_t limit; /* on the number of routes; negative for none */
};

/* status, ports, neighbours, sets, routes, counters, or a module's name. */
enum spef_status view_render(struct router *router, const char *name,
			     const struct view_filter *filter, json_t **view,
			     struct spef_error *error);

/* Text that need not be UTF-8, such as a message that quotes a bad file. */
json_t *json_text(const char *text);

const char *source_name(enum source source);
const char *target_name(const struct tables *tables, uint16_t target);
const char *counter_kind_name(enum spef_counter_kind kind);

#endif
