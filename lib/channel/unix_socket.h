/* Unix stream sockets in a router's run folder, open to their owner alone. */
#ifndef SPEF_CHANNEL_UNIX_SOCKET_H
#define SPEF_CHANNEL_UNIX_SOCKET_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "base/error.h"

struct spef_listener {
	int socket; /* non-blocking */
	int lock;
	char *path;
};

/*
 * Makes the folder if need be. Replaces a socket left by a crash, and refuses one that is in use.
 */
enum spef_status spef_listener_open(struct spef_listener *listener, const char *folder,
				    const char *name, struct spef_error *error);
void spef_listener_close(struct spef_listener *listener);

/* A non-blocking socket; -1 if nobody waits, or if the caller is neither this user nor root. */
int spef_listener_accept(const struct spef_listener *listener);

/* A blocking socket, or -1 with errno set. */
int spef_socket_connect(const char *folder, const char *name);

/* Neither call blocks. `*fd` is -1 if no descriptor came. */
bool spef_socket_send_fd(int socket, const void *data, size_t size, int fd);
ssize_t spef_socket_receive_fd(int socket, void *data, size_t size, int *fd);

#endif
