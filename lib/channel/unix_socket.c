#include "channel/unix_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/memory.h"

union fd_control {
	struct cmsghdr header;
	char room[CMSG_SPACE(sizeof(int))];
};

static void close_keeping_errno(int fd)
{
	int saved = errno;

	if (fd >= 0)
		close(fd);
	errno = saved;
}

/* Binds or connects. The address goes through /proc, since sun_path holds only 107 characters. */
static int open_socket(const char *folder, const char *name, bool listens)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	int directory = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);

	if (directory < 0)
		return -1;
	if (snprintf(address.sun_path, sizeof address.sun_path, "%s/%s", folder, name) >=
	    (int)sizeof address.sun_path)
		snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s",
			 directory, name);

	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | (listens ? SOCK_NONBLOCK : 0), 0);
	struct sockaddr *generic = (struct sockaddr *)&address;

	/* The file that bind makes takes the socket's mode. */
	if (fd >= 0 && (listens ? fchmod(fd, 0600) || bind(fd, generic, sizeof address) ||
					  listen(fd, SOMAXCONN)
				: connect(fd, generic, sizeof address))) {
		close_keeping_errno(fd);
		fd = -1;
	}
	close_keeping_errno(directory);
	return fd;
}

static enum spef_status take_lock(struct spef_listener *listener, struct spef_error *error)
{
	char *path = spef_format("%s.lock", listener->path);

	listener->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
	free(path);
	if (listener->lock < 0)
		return spef_fail_errno(
			error, SPEF_FAILED,
			"cannot use %s (run as root, or set run_dir to a folder of your own)",
			listener->path);
	if (flock(listener->lock, LOCK_EX | LOCK_NB))
		return spef_fail(error, SPEF_FAILED,
				 "%s is in use: stop that process, or set another run_dir",
				 listener->path);
	return SPEF_OK;
}

enum spef_status spef_listener_open(struct spef_listener *listener, const char *folder,
				    const char *name, struct spef_error *error)
{
	*listener = (struct spef_listener){.socket = -1, .lock = -1};
	if (mkdir(folder, 0700) && errno != EEXIST)
		return spef_fail_errno(
			error, SPEF_FAILED,
			"cannot make %s (run as root, or set run_dir to a folder of your own)",
			folder);
	listener->path = spef_format("%s/%s", folder, name);
	if (!take_lock(listener, error)) {
		unlink(listener->path);
		listener->socket = open_socket(folder, name, true);
		if (listener->socket >= 0)
			return SPEF_OK;
		spef_error_set_errno(error, "cannot listen on %s", listener->path);
	}
	spef_listener_close(listener);
	return SPEF_FAILED;
}

void spef_listener_close(struct spef_listener *listener)
{
	if (!listener->path)
		return;
	if (listener->socket >= 0) {
		unlink(listener->path);
		close(listener->socket);
	}
	close_keeping_errno(listener->lock);
	free(listener->path);
	*listener = (struct spef_listener){.socket = -1, .lock = -1};
}

int spef_listener_accept(const struct spef_listener *listener)
{
	int fd = accept4(listener->socket, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	struct ucred peer;
	socklen_t size = sizeof peer;

	if (fd < 0)
		return -1;
	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) ||
	    (peer.uid != 0 && peer.uid != geteuid())) {
		close(fd);
		return -1;
	}
	return fd;
}

int spef_socket_connect(const char *folder, const char *name)
{
	return open_socket(folder, name, false);
}

bool spef_socket_send_fd(int socket, const void *data, size_t size, int fd)
{
	union fd_control control = {.room = {0}};
	struct iovec vector = {(void *)data, size};
	struct msghdr message = {.msg_iov = &vector,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = sizeof control};

	control.header.cmsg_len = CMSG_LEN(sizeof fd);
	control.header.cmsg_level = SOL_SOCKET;
	control.header.cmsg_type = SCM_RIGHTS;
	memcpy(CMSG_DATA(&control.header), &fd, sizeof fd);
	return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) == (ssize_t)size;
}

ssize_t spef_socket_receive_fd(int socket, void *data, size_t size, int *fd)
{
	union fd_control control = {.room = {0}};
	struct iovec vector = {data, size};
	/* CMSG_LEN, not the padded size, which would let a second descriptor in. */
	struct msghdr message = {.msg_iov = &vector,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = CMSG_LEN(sizeof *fd)};
	ssize_t count = recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
	const struct cmsghdr *header = count >= 0 ? CMSG_FIRSTHDR(&message) : NULL;

	*fd = -1;
	if (header && header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_RIGHTS &&
	    header->cmsg_len == CMSG_LEN(sizeof *fd))
		memcpy(fd, CMSG_DATA(header), sizeof *fd);
	return count;
}
