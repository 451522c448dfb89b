/*
 * Starting, awaiting and stopping spef-dataplane and spef-control, for commands that run routers.
 */
#ifndef SPEF_CLI_ROUTER_PROCESSES_H
#define SPEF_CLI_ROUTER_PROCESSES_H

#include <stdbool.h>
#include <sys/types.h>

#include "base/error.h"

/* Zeroed when not running. */
struct process {
	const char *program;
	pid_t pid;
	char *log_path;
};

struct router_processes {
	struct process dataplane, control;
	char *run_dir;
};

/*
 * From now on SIGINT, SIGTERM, SIGHUP and SIGPIPE only end waits, so that the command can clean up.
 */
void catch_interrupts(void);

/* Fails, with "interrupted", once one has come. Waits up to that long for one; 0 only asks. */
enum spef_status wait_unless_interrupted(double seconds, struct spef_error *error);

/* The path of one of our programs, which lie side by side. The caller frees it. */
char *program_path(const char *program);

/*
 * Runs `program FILE` in the caller's namespaces and in `run_dir`, with its output in
 * RUN_DIR/PROGRAM.log. It gets no signal from the terminal. Unless `outlives` is set, it ends when
 * this process does, however that ends.
 */
enum spef_status process_start(struct process *process, const char *program, const char *file,
			       const char *run_dir, bool outlives, struct spef_error *error);

/* Fails if it has ended, with its exit status and the last line of its log. */
enum spef_status process_check(struct process *process, struct spef_error *error);

/* SIGTERM, and SIGKILL if that is not enough. Fails unless it exits with 0. */
enum spef_status process_stop(struct process *process, struct spef_error *error);

/* The file's run_dir must be `run_dir`, which must exist. Call router_processes_stop on failure
 * too. */
enum spef_status router_processes_start(struct router_processes *router, const char *file,
					const char *run_dir, bool outlive,
					struct spef_error *error);
enum spef_status router_processes_check(struct router_processes *router, struct spef_error *error);

/* Returns once the router forwards; fails if a process ends or an interrupt comes first. */
enum spef_status router_processes_await(struct router_processes *router, struct spef_error *error);
enum spef_status router_processes_stop(struct router_processes *router, struct spef_error *error);

#endif
