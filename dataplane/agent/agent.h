/*
 * The forwarding engine as the main thread sees it. The agent owns the tables and the workers,
 * listens for a control process, and holds a session with one at a time. It runs in the event loop.
 *
 * Workers start at the first sweep, and from then on forward by the last tables committed, whether
 * or not a control process is attached.
 */
#ifndef SPEF_AGENT_AGENT_H
#define SPEF_AGENT_AGENT_H

#include "ports/ports.h"

struct agent;

/* Call it once the ports have started. The file, the ports and the loop must outlive the agent. */
enum spef_status agent_open(const struct spef_router_file *file, struct ports *ports,
			    struct ev_loop *loop, struct agent **result, struct spef_error *error);

/* Stops the workers. Takes NULL. */
void agent_close(struct agent *agent);

#endif
