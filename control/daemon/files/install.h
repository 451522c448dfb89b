/* Puts what the files ask for in the tables. */
#ifndef SPEF_DAEMON_FILES_INSTALL_H
#define SPEF_DAEMON_FILES_INSTALL_H

#include "daemon/files/splits.h"
#include "daemon/tables/tables.h"

/* One reading of the files, with all that follows from it. */
struct generation {
	struct configuration configuration;
	struct splits *whole;	 /* NULL without a network */
	struct splits *repaired; /* NULL unless an exit is out of use */
	uint8_t *uses;		 /* of each [neighbour], as the splits have them */
};

static inline const struct splits *generation_splits(const struct generation *generation)
{
	return generation->repaired ? generation->repaired : generation->whole;
}

/* Neighbours, sets and routes, in place of those of the generation before. */
enum spef_status install_everything(struct tables *tables, const struct generation *generation,
				    struct spef_error *error);

/* For a generation that is installed. No route is touched. */
void install_sets(struct tables *tables, const struct generation *generation);

#endif
