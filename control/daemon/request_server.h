/* Connections that carry one request and one reply, served without blocking the loop. */
#ifndef SPEF_DAEMON_REQUEST_SERVER_H
#define SPEF_DAEMON_REQUEST_SERVER_H

#include <stddef.h>
#include <sys/queue.h>

#include <ev.h>

struct request;

/* The caller fills in the first five. */
struct request_server {
	struct ev_loop *loop;
	const char *terminator; /* the text that ends a request */
	int (*accept)(void *context);
	/* Must lead to one request_reply, now or later. */
	void (*handle)(void *context, struct request *request, const char *text);
	void *context;

	ev_io listening;
	LIST_HEAD(, request) requests;
	size_t request_count;
};

void request_server_start(struct request_server *server, int listening_socket);

/* Closes every connection, answered or not. */
void request_server_stop(struct request_server *server);

/* Takes the text, which came from malloc. */
void request_reply(struct request *request, char *text);

#endif
