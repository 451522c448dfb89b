#include "cli/lab/namespace.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/pidfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/router/processes.h"

#define NAMESPACE_FOLDER "/run/netns"

enum {
	SECONDS_TO_END = 10,
};

static int home = -1;

enum spef_status namespace_enter(const char *name, struct spef_error *error)
{
	char *path = spef_format(NAMESPACE_FOLDER "/%s", name);
	int namespace = open(path, O_RDONLY | O_CLOEXEC);
	enum spef_status status = SPEF_OK;

	if (home < 0)
		home = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
	if (namespace < 0 || home < 0 || setns(namespace, CLONE_NEWNET))
		status = spef_fail_errno(error, SPEF_FAILED, "cannot enter the namespace %s", name);
	if (namespace >= 0)
		close(namespace);
	free(path);
	return status;
}

void namespace_leave(void)
{
	if (setns(home, CLONE_NEWNET))
		abort();
}

void extend_search_path(void)
{
	const char *old = getenv("PATH");
	char *ours = program_path("");
	char *path = spef_format("%s:%s:/usr/sbin:/sbin", ours, old ? old : "/usr/bin:/bin");

	setenv("PATH", path, true);
	free(path);
	free(ours);
}

/* Returns 0 or an errno. */
static int spawn_and_wait(const char *const *arguments, int input, int output, int *how)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	pid_t child;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

	int code = posix_spawnp(&child, *arguments, &actions, &attributes, (char *const *)arguments,
				environ);

	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	while (!code && waitpid(child, how, 0) < 0 && errno == EINTR)
		continue;
	return code;
}

static enum spef_status run_with(const char *const *arguments, int input, int output,
				 struct spef_error *error)
{
	char said[sizeof error->message] = "";
	int how = 0;

	errno = spawn_and_wait(arguments, input, output, &how);
	if (errno == ENOENT)
		return spef_fail(error, SPEF_FAILED, "the lab needs the program %s: install %s",
				 *arguments, strcmp(*arguments, "ip") ? "it" : "iproute2");
	if (errno)
		return spef_fail_errno(error, SPEF_FAILED, "cannot run %s", *arguments);
	if (!how)
		return SPEF_OK;
	for (ssize_t size = pread(output, said, sizeof said - 1, 0);
	     size > 0 && said[--size] == '\n';)
		said[size] = '\0';
	return spef_fail(error, SPEF_FAILED, "%s failed: %s", *arguments, said);
}

enum spef_status namespace_run(const char *name, const char *const *arguments, const char *input,
			       struct spef_error *error)
{
	int in = memfd_create("input", MFD_CLOEXEC), out = memfd_create("output", MFD_CLOEXEC);
	enum spef_status status = SPEF_OK;

	if (in < 0 || out < 0 || (input && pwrite(in, input, strlen(input), 0) < 0))
		status = spef_fail_errno(error, SPEF_FAILED, "cannot run %s", *arguments);
	if (!status && name)
		status = namespace_enter(name, error);
	if (!status) {
		status = run_with(arguments, in, out, error);
		if (name)
			namespace_leave();
	}
	if (in >= 0)
		close(in);
	if (out >= 0)
		close(out);
	return status;
}

static bool is_inside(pid_t pid, const struct stat *namespaces, size_t count)
{
	struct stat own;
	char path[64];

	snprintf(path, sizeof path, "/proc/%d/ns/net", pid);
	if (stat(path, &own))
		return false;
	for (size_t n = 0; n < count; n++)
		if (own.st_dev == namespaces[n].st_dev && own.st_ino == namespaces[n].st_ino)
			return true;
	return false;
}

static bool has_ended_by(int process, double deadline)
{
	struct pollfd end = {.fd = process, .events = POLLIN};

	while (poll(&end, 1, 50) <= 0)
		if (spef_now() > deadline)
			return false;
	return true;
}

/* True if there were none. A pidfd is opened before the second look, so no reused id is hit. */
static bool end_processes(const struct stat *namespaces, size_t count, int signal)
{
	DIR *all = opendir("/proc");
	size_t found = 0, room = 0;
	int *processes = NULL;

	for (const struct dirent *entry; all && (entry = readdir(all));) {
		pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
		int process = pid > 0 && pid != getpid() && is_inside(pid, namespaces, count)
				      ? pidfd_open(pid, 0)
				      : -1;

		if (process < 0)
			continue;
		if (is_inside(pid, namespaces, count)) {
			pidfd_send_signal(process, signal, NULL, 0);
			pidfd_send_signal(process, SIGCONT, NULL, 0);
		}
		processes = spef_grow(processes, &room, found + 1, sizeof *processes);
		processes[found++] = process;
	}

	double deadline = spef_now() + SECONDS_TO_END;

	for (size_t p = 0; p < found; p++) {
		has_ended_by(processes[p], deadline);
		close(processes[p]);
	}
	if (all)
		closedir(all);
	free(processes);
	return !found;
}

enum spef_status namespaces_destroy(const char *prefix, struct spef_error *error)
{
	char *pattern = spef_format(NAMESPACE_FOLDER "/%s[rh][0-9]*", prefix);
	enum spef_status status = SPEF_OK;
	glob_t paths = {0};

	glob(pattern, 0, NULL, &paths);

	struct stat *namespaces = spef_alloc(paths.gl_pathc, sizeof *namespaces);

	for (size_t n = 0; n < paths.gl_pathc; n++)
		stat(paths.gl_pathv[n], &namespaces[n]);
	if (!end_processes(namespaces, paths.gl_pathc, SIGTERM))
		end_processes(namespaces, paths.gl_pathc, SIGKILL);
	for (size_t n = 0; n < paths.gl_pathc; n++) {
		umount2(paths.gl_pathv[n], MNT_DETACH);
		if (unlink(paths.gl_pathv[n]) && errno != ENOENT)
			status = spef_fail_errno(error, SPEF_FAILED,
						 "cannot delete the namespace %s",
						 paths.gl_pathv[n]);
	}
	globfree(&paths);
	free(namespaces);
	free(pattern);
	return status;
}
