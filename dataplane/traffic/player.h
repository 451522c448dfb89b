/*
 * Plays a traffic script (traffic/script.h) through callbacks on the ports' queues, so that the
 * engine runs exactly as it does for real packets. Open it between starting the ports and starting
 * the workers, and close it after they have stopped.
 */
#ifndef SPEF_TRAFFIC_PLAYER_H
#define SPEF_TRAFFIC_PLAYER_H

#include "ports/ports.h"

struct player;

/* `*player` is NULL if the file names no script. Close it on failure too. */
enum spef_status player_open(const struct spef_router_file *file, struct ports *ports,
			     struct player **player, struct spef_error *error);
void player_close(struct player *player);

#endif
