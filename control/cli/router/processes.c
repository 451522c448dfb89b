#include "cli/router/processes.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/router/client.h"

static const double POLL_SECONDS = 0.005;

enum {
	STOP_TIMEOUT_MS = 15000,
};

static volatile sig_atomic_t interrupted;

static void note_interrupt(int signal)
{
	interrupted = 1;
}

void catch_interrupts(void)
{
	static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
	struct sigaction action = {.sa_handler = note_interrupt};

	for (size_t s = 0; s < SPEF_COUNT_OF(signals); s++)
		sigaction(signals[s], &action, NULL);
}

enum spef_status wait_unless_interrupted(double seconds, struct spef_error *error)
{
	/* In steps, since a signal may come just before the sleep, or go to another thread. */
	for (double left = seconds, end = spef_now() + left; !interrupted && left > 0;
	     left = end - spef_now())
		usleep((useconds_t)(1e6 * (left < 0.1 ? left : 0.1)));
	return interrupted ? spef_fail(error, SPEF_FAILED, "interrupted") : SPEF_OK;
}

char *program_path(const char *program)
{
	char *self = realpath("/proc/self/exe", NULL);
	char *path = spef_format("%s/%s", self ? dirname(self) : ".", program);

	free(self);
	return path;
}

static _Noreturn void become(const char *path, const char *file, const char *run_dir, int log,
			     pid_t parent, bool outlives)
{
	int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
	char *absolute_file = realpath(file, NULL);

	setsid();
	if (!outlives && (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent))
		_exit(EXIT_FAILURE);
	if (nothing < 0 || dup2(nothing, STDIN_FILENO) < 0 || dup2(log, STDOUT_FILENO) < 0 ||
	    dup2(log, STDERR_FILENO) < 0)
		_exit(EXIT_FAILURE);
	if (absolute_file && !chdir(run_dir))
		execl(path, path, absolute_file, (char *)NULL);
	dprintf(STDERR_FILENO, "cannot run %s: %s\n", path, strerror(errno));
	_exit(EXIT_FAILURE);
}

enum spef_status process_start(struct process *process, const char *program, const char *file,
			       const char *run_dir, bool outlives, struct spef_error *error)
{
	char *path = program_path(program), *log_path = spef_format("%s/%s.log", run_dir, program);
	int log = open(log_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
	pid_t parent = getpid(), child = log < 0 ? -1 : fork();

	if (child == 0)
		become(path, file, run_dir, log, parent, outlives);
	if (child < 0) {
		spef_error_set_errno(error, "cannot start %s with its log in %s", program,
				     log_path);
		free(log_path);
	} else {
		*process = (struct process){program, child, log_path};
	}
	if (log >= 0)
		close(log);
	free(path);
	return child < 0 ? SPEF_FAILED : SPEF_OK;
}

static void read_last_line(const char *path, struct spef_error *last)
{
	FILE *log = fopen(path, "re");
	char line[sizeof last->message];

	while (log && fgets(line, sizeof line, log))
		if (*line != '\n')
			spef_error_set(last, "%.*s", (int)strcspn(line, "\n"), line);
	if (log)
		fclose(log);
}

static enum spef_status ended(struct process *process, int how, bool expected,
			      struct spef_error *error)
{
	enum spef_status status =
		WIFEXITED(how) && WEXITSTATUS(how) == SPEF_BAD_INPUT ? SPEF_BAD_INPUT : SPEF_FAILED;

	if (expected && how == 0) {
		status = SPEF_OK;
	} else if (WIFSIGNALED(how)) {
		spef_error_set(error, "%s was ended by a signal: %s", process->program,
			       strsignal(WTERMSIG(how)));
	} else {
		spef_error_set(error, "%s exited with %d", process->program, WEXITSTATUS(how));
		read_last_line(process->log_path, error);
	}
	free(process->log_path);
	*process = (struct process){0};
	return status;
}

enum spef_status process_check(struct process *process, struct spef_error *error)
{
	int how;

	if (process->pid && waitpid(process->pid, &how, WNOHANG) == process->pid)
		return ended(process, how, false, error);
	return SPEF_OK;
}

enum spef_status process_stop(struct process *process, struct spef_error *error)
{
	int how = 0, ready;

	if (!process->pid)
		return SPEF_OK;

	struct pollfd end = {.fd = pidfd_open(process->pid, 0), .events = POLLIN};

	kill(process->pid, SIGTERM);
	do
		ready = end.fd < 0 ? 1 : poll(&end, 1, STOP_TIMEOUT_MS);
	while (ready < 0 && errno == EINTR);
	if (ready <= 0)
		kill(process->pid, SIGKILL);
	while (waitpid(process->pid, &how, 0) < 0 && errno == EINTR)
		continue;
	if (end.fd >= 0)
		close(end.fd);
	return ended(process, how, true, error);
}

enum spef_status router_processes_start(struct router_processes *router, const char *file,
					const char *run_dir, bool outlive, struct spef_error *error)
{
	*router = (struct router_processes){.run_dir = spef_strdup(run_dir)};
	if (process_start(&router->dataplane, "spef-dataplane", file, run_dir, outlive, error))
		return SPEF_FAILED;
	return process_start(&router->control, "spef-control", file, run_dir, outlive, error);
}

enum spef_status router_processes_check(struct router_processes *router, struct spef_error *error)
{
	enum spef_status status = process_check(&router->control, error);

	return status ? status : process_check(&router->dataplane, error);
}

enum spef_status router_processes_await(struct router_processes *router, struct spef_error *error)
{
	for (;;) {
		json_t *status = NULL;
		bool forwarding = !router_show(router->run_dir, "status", &status, error) &&
				  !strcmp(field_text(status, "state"), "forwarding");
		enum spef_status health = router_processes_check(router, error);

		json_decref(status);
		if (health || forwarding)
			return health;
		if (wait_unless_interrupted(POLL_SECONDS, error))
			return SPEF_FAILED;
	}
}

enum spef_status router_processes_stop(struct router_processes *router, struct spef_error *error)
{
	enum spef_status control = process_stop(&router->control, error);
	enum spef_status dataplane = process_stop(&router->dataplane, error);

	free(router->run_dir);
	router->run_dir = NULL;
	return dataplane ? dataplane : control;
}
