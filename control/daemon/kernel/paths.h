/*
 * Where others' routes lead. Routes with the same gateways, or the same next-hop object, share one
 * path, and a path through the ports is one set: a change to an object rewrites no route.
 */
#ifndef SPEF_DAEMON_KERNEL_PATHS_H
#define SPEF_DAEMON_KERNEL_PATHS_H

#include "daemon/kernel/interfaces.h"

struct path;

struct paths {
	struct tables *tables;
	const struct interfaces *interfaces;
	void *paths, *objects; /* trees */
	size_t count;
};

/* Forgets every path and object, and leaves their sets to tables_sweep. */
void paths_clear(struct paths *paths);

/* Each call is matched by one of paths_release. */
struct path *paths_hold(struct paths *paths, const struct route_message *route);
void paths_release(struct paths *paths, struct path *path);

/* A set's index, SPEF_SET_DISCARD, or SPEF_SET_HOST for what only Linux can do. */
uint16_t path_target(const struct path *path);

/* Takes in a message about a next-hop object. False if the routes must be read again. */
bool paths_update_object(struct paths *paths, const struct nlmsghdr *message);

#endif
