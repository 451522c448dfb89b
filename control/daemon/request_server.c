#include "daemon/request_server.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"

static const double IDLE_SECONDS = 10;

enum {
	MAX_REQUEST_SIZE = 8192,
	MAX_REQUESTS = 64,
};

struct request {
	struct request_server *server;
	LIST_ENTRY(request) siblings;
	ev_io io;
	ev_timer idle;
	char *reply;
	size_t reply_size;
	size_t position; /* bytes read, then bytes written */
	char text[MAX_REQUEST_SIZE];
};

static void end(struct request *request)
{
	struct request_server *server = request->server;

	ev_io_stop(server->loop, &request->io);
	ev_timer_stop(server->loop, &request->idle);
	close(request->io.fd);
	LIST_REMOVE(request, siblings);
	server->request_count--;
	free(request->reply);
	free(request);
}

static bool would_block(ssize_t count)
{
	return count < 0 && (errno == EAGAIN || errno == EINTR);
}

static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
	struct request *request = watcher->data;
	ssize_t count = send(watcher->fd, request->reply + request->position,
			     request->reply_size - request->position, MSG_NOSIGNAL);

	if (would_block(count))
		return;
	ev_timer_again(loop, &request->idle);
	request->position += count;
	if (count < 0 || request->position == request->reply_size)
		end(request);
}

void request_reply(struct request *request, char *text)
{
	struct ev_loop *loop = request->server->loop;

	request->reply = text;
	request->reply_size = strlen(text);
	request->position = 0;
	ev_io_init(&request->io, on_writable, request->io.fd, EV_WRITE);
	ev_io_start(loop, &request->io);
	ev_now_update(loop);
	ev_timer_again(loop, &request->idle);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
	struct request *request = watcher->data;
	struct request_server *server = request->server;
	/* A request that fills the buffer reads 0 bytes next, and is dropped. */
	ssize_t count = read(watcher->fd, request->text + request->position,
			     sizeof request->text - 1 - request->position);

	if (would_block(count))
		return;
	if (count <= 0) {
		end(request);
		return;
	}
	request->position += count;
	if (!strstr(request->text, server->terminator))
		return;
	ev_io_stop(loop, watcher);
	ev_timer_stop(loop, &request->idle);
	server->handle(server->context, request, request->text);
}

static void on_idle(struct ev_loop *loop, ev_timer *watcher, int events)
{
	end(watcher->data);
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events)
{
	struct request_server *server = watcher->data;
	int fd = server->accept(server->context);

	if (fd < 0)
		return;
	if (server->request_count == MAX_REQUESTS) {
		close(fd);
		return;
	}

	struct request *request = spef_alloc(1, sizeof *request);

	request->server = server;
	LIST_INSERT_HEAD(&server->requests, request, siblings);
	server->request_count++;
	ev_io_init(&request->io, on_readable, fd, EV_READ);
	ev_timer_init(&request->idle, on_idle, 0, IDLE_SECONDS);
	request->io.data = request->idle.data = request;
	ev_io_start(loop, &request->io);
	ev_timer_again(loop, &request->idle);
}

void request_server_start(struct request_server *server, int listening_socket)
{
	LIST_INIT(&server->requests);
	ev_io_init(&server->listening, on_connection, listening_socket, EV_READ);
	server->listening.data = server;
	ev_io_start(server->loop, &server->listening);
}

void request_server_stop(struct request_server *server)
{
	ev_io_stop(server->loop, &server->listening);
	for (struct request *request = LIST_FIRST(&server->requests), *next; request;
	     request = next) {
		next = LIST_NEXT(request, siblings);
		end(request);
	}
}
