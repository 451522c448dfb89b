/* A lab's namespaces and cables in Linux. */
#ifndef SPEF_CLI_LAB_WIRING_H
#define SPEF_CLI_LAB_WIRING_H

#include "cli/lab/lab.h"

enum spef_status wiring_build(const struct lab *lab, struct spef_error *error);

/*
 * Takes the cable's first end down or up, as its `failed` says. The other end sees its carrier go.
 */
enum spef_status wiring_set_cable(const struct lab *lab, size_t cable, struct spef_error *error);

struct link_count {
	uint64_t bytes, packets;
};

/* What each link has carried, by Linux's count at its first router. */
enum spef_status wiring_count(const struct lab *lab, struct link_count *counts,
			      struct spef_error *error);

/* How many of the lab's frames a link carried between two counts. */
double wiring_frames_between(const struct lab *lab, uint32_t link, struct link_count before,
			     struct link_count after);

#endif
