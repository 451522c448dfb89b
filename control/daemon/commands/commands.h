/*
 * The control socket. A request is one line of JSON, {"command": NAME, ...}; the reply is
 * {"status": 0, "result": ...} or {"status": N, "message": TEXT}, and then the connection closes.
 */
#ifndef SPEF_DAEMON_COMMANDS_H
#define SPEF_DAEMON_COMMANDS_H

#include "channel/unix_socket.h"
#include "daemon/request_server.h"
#include "daemon/router.h"

struct command_server {
	struct spef_listener listener;
	struct request_server requests;
	struct router *router;
};

/* Opening comes first, since it is what shows that no other control process has this run folder. */
enum spef_status commands_open(struct command_server *server, const char *run_dir,
			       struct spef_error *error);
void commands_serve(struct command_server *server, struct router *router);
void commands_close(struct command_server *server);

/* Takes the result, which is NULL on failure. */
void commands_reply(struct request *request, enum spef_status status, json_t *result,
		    const struct spef_error *error);

#endif
