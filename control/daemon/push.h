/*
 * Turns the tables into transactions for the data plane. Call either inside a commit of the tables.
 */
#ifndef SPEF_DAEMON_PUSH_H
#define SPEF_DAEMON_PUSH_H

#include "daemon/dataplane_link.h"
#include "daemon/tables/tables.h"

enum spef_status push_changes(struct tables *tables, struct dataplane_link *link,
			      struct spef_error *error);

/*
 * For a new attachment. Takes over the ids and buckets that the data plane has under our names, so
 * that no route is rewritten and no flow moves; then puts everything, and sweeps away the rest.
 */
enum spef_status push_everything(struct tables *tables, struct dataplane_link *link,
				 struct spef_error *error);

#endif
