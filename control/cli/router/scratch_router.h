/*
 * A router that lasts for one command: the two real processes, on in-memory or pcap ports, in a
 * temporary folder. Opening one also makes interrupts end waits, so that the folder is always
 * removed.
 */
#ifndef SPEF_CLI_ROUTER_SCRATCH_ROUTER_H
#define SPEF_CLI_ROUTER_SCRATCH_ROUTER_H

#include <stdio.h>

#include "cli/router/processes.h"
#include "network/network.h"

#define SCRATCH_NETWORK_FILE "network.ini"

struct scratch_router {
	char *folder;
	char *file_path;
	FILE *file; /* the router's INI file, for the caller to go on writing until the start */
	struct router_processes processes;
};

/* Leaves the file inside its [router] section. Close the router on failure too. */
enum spef_status scratch_open(struct scratch_router *router, const char *name,
			      struct spef_error *error);

/* A path in the folder. The caller frees it. */
char *scratch_path(const struct scratch_router *router, const char *name);

/* Writes SCRATCH_NETWORK_FILE, or writes it anew. */
enum spef_status scratch_write_network(const struct scratch_router *router,
				       const struct spef_network *network,
				       struct spef_error *error);

/* The MAC of the neighbour with this number, and the other way round. */
struct spef_mac scratch_neighbour_mac(size_t number);
size_t scratch_neighbour_number(const uint8_t *mac);

/* The MAC to give the port where traffic comes in. */
extern const struct spef_mac scratch_port_mac;

/* The router that --router names. */
enum spef_status find_named_router(const struct spef_network *network, const char *name,
				   uint32_t *router, struct spef_error *error);

/* A name for the neighbour at the end of a link: its router's, with "~2" for a second link. The
 * caller frees it. */
char *scratch_neighbour_name(const struct spef_network *network, uint32_t link);

/* `peer` is its router in the network, or NULL. */
void scratch_add_neighbour(const struct scratch_router *router, const char *name, const char *peer,
			   const char *port, size_t number);

/* Ends the file. */
enum spef_status scratch_finish_file(struct scratch_router *router, struct spef_error *error);

/* Ends the file, and returns once the router forwards. */
enum spef_status scratch_start(struct scratch_router *router, struct spef_error *error);

/* A short wait, which fails if a process has ended or an interrupt has come. */
enum spef_status scratch_pause(struct scratch_router *router, struct spef_error *error);

/*
 * Stops the processes and removes the folder. Returns `status` if that is a failure, else its own.
 */
enum spef_status scratch_close(struct scratch_router *router, enum spef_status status,
			       struct spef_error *error);

#endif
