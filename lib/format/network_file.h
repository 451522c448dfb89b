/*
 * Networks and demands from files, in any format that docs/networks.md lists. The format is
 * recognised by content. Nothing is guessed in silence: what was assumed or left out is a warning.
 */
#ifndef SPEF_FORMAT_NETWORK_FILE_H
#define SPEF_FORMAT_NETWORK_FILE_H

#include <stdio.h>

#include "base/error.h"
#include "network/network.h"

enum {
	SPEF_MAX_ROUTERS = 10000,
	SPEF_MAX_LINKS = 100000, /* as the file lists them */
	SPEF_MAX_DEMANDS = 4000000,
};

/* Which of its modules gives the capacity of an SNDlib link that has none installed. */
enum spef_module_choice {
	SPEF_NO_MODULE,
	SPEF_SMALLEST_MODULE,
	SPEF_LARGEST_MODULE,
};

/* Zeroed, or NULL, for the defaults. */
struct spef_read_options {
	double default_capacity; /* for links that are still without one */
	enum spef_module_choice module;
	double demand_unit; /* bit/s of a bare number in CSV; 0: as its header says, else 1 */
	bool incomplete;    /* missing capacities are a warning, and stay 0 */
	void (*warn)(void *context, const char *message);
	void *context;
};

/* The demands of `demands_path`, which may be NULL, replace any that the network's file has. */
enum spef_status spef_network_read(const char *path, const char *demands_path,
				   const struct spef_read_options *options,
				   struct spef_network **network, struct spef_error *error);

/* Replaces the network's demands, or on failure leaves them as they were. */
enum spef_status spef_demands_read(const char *path, const struct spef_read_options *options,
				   struct spef_network *network, struct spef_error *error);

/* The same from memory. `name` is for messages. These open no file, so prefix_file is refused. */
enum spef_status spef_network_parse(const char *name, const void *data, size_t size,
				    const struct spef_read_options *options,
				    struct spef_network **network, struct spef_error *error);
enum spef_status spef_demands_parse(const char *name, const void *data, size_t size,
				    const struct spef_read_options *options,
				    struct spef_network *network, struct spef_error *error);

/* As INI, which reads back as the same network, but that a repeated pair is one demand. */
void spef_network_write(const struct spef_network *network, FILE *stream);

/* The name of the router that a user most likely meant. */
const char *spef_network_nearest_name(const struct spef_network *network, const char *name);

/* The words for enum spef_objective and enum spef_q. Each list ends with NULL. */
extern const char *const spef_objective_words[], *const spef_q_words[];

#endif
