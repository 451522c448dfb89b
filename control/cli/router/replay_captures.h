/*
 * The captures of a replay. The data plane reads one copy of the input and writes one file, stamped
 * with the time of day. Here that file is dealt out by destination MAC, and each frame gets its
 * time stamp back, so that the same input gives the same bytes.
 */
#ifndef SPEF_CLI_ROUTER_REPLAY_CAPTURES_H
#define SPEF_CLI_ROUTER_REPLAY_CAPTURES_H

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

struct replay_input {
	struct arrival *arrivals;
	size_t count, room;
};

/* Copies the frames, addressed to scratch_port_mac, and remembers their times. Free `arrivals` on
 * failure too. */
enum spef_status replay_copy_input(struct replay_input *input, const char *from, const char *to,
				   struct spef_error *error);

/* Writes each of `paths`. Neighbour number n goes to paths[file_of_neighbour[n]], and is counted in
 * frames[] likewise. */
struct replay_outputs {
	char **paths;
	uint64_t *frames;
	size_t *file_of_neighbour;
	size_t file_count, neighbour_count;
};

enum spef_status replay_deal_output(struct replay_input *input, const char *from,
				    const struct replay_outputs *outputs, struct spef_error *error);

#endif
