/*
 * `spef bench --ports FILE`: a scratch router sends all that it generates to the file's one
 * [neighbour], the router under test, and takes it back on the file's other ports.
 */
#ifndef SPEF_CLI_BENCH_TESTER_H
#define SPEF_CLI_BENCH_TESTER_H

#include "cli/bench/subject.h"

/*
 * Goes on from [router], with the file's ports first. Fills in the port on which each next hop's
 * packets come back: the one of its name or, with ratios, the next that does not send.
 */
enum spef_status tester_write_router(const char *path, const struct subject *subject,
				     struct scratch_router *router, uint32_t *hop_ports,
				     uint32_t *port_count, struct spef_error *error);

#endif
