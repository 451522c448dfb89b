/* All that a router's file names, read and checked against it. Nothing here touches the router. */
#ifndef SPEF_DAEMON_FILES_CONFIGURATION_H
#define SPEF_DAEMON_FILES_CONFIGURATION_H

#include "format/router/router_file.h"
#include "solver/plan.h"

/* A link that leaves this router, and the [neighbour] at its far end. */
struct exit {
	uint32_t link;
	size_t neighbour;
};

struct configuration {
	const struct spef_router_file *file; /* borrowed */
	struct spef_prefix_list *set_files;  /* each [set]'s prefix_file */

	struct spef_network *network; /* NULL if the file names none; then so is the rest */
	struct spef_plan *previous_plan;
	uint32_t self;
	struct exit *exits;
	size_t exit_count;
};

/* Free it on failure too. */
enum spef_status configuration_read(struct configuration *configuration,
				    const struct spef_router_file *file, struct spef_error *error);
void configuration_free(struct configuration *configuration);

#endif
