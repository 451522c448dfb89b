/* What `spef lab` does: each action is a command of its own. */
#ifndef SPEF_CLI_LAB_ACTIONS_H
#define SPEF_CLI_LAB_ACTIONS_H

#include "cli/lab/lab.h"

#define LAB_DEFAULT_NAME "lab"
#define LAB_NAME_OPTION(target)                                                                    \
	{                                                                                          \
		"name", "NAME", "which lab (default: " LAB_DEFAULT_NAME ")", .text = (target)      \
	}

/* setup.c: parses a command line that ends in NETWORK [DEMANDS], and describes that lab. */
enum spef_status lab_from_arguments(struct invocation *call, struct command_option *own,
				    const char *const *name, double rate, struct lab **lab,
				    struct spef_error *error);

/* Checks the name and our privilege. */
enum spef_status lab_check_access(const char *name, struct spef_error *error);

/* measure.c */
enum spef_status run_lab_once(struct invocation *call, struct spef_error *error);
enum spef_status run_lab_offer(struct invocation *call, struct spef_error *error);

/* explore.c */
enum spef_status run_lab_up(struct invocation *call, struct spef_error *error);
enum spef_status run_lab_exec(struct invocation *call, struct spef_error *error);
enum spef_status run_lab_fail_link(struct invocation *call, struct spef_error *error);
enum spef_status run_lab_restore_link(struct invocation *call, struct spef_error *error);
enum spef_status run_lab_down(struct invocation *call, struct spef_error *error);

/* status.c */
enum spef_status run_lab_status(struct invocation *call, struct spef_error *error);
void lab_print_status(const struct lab *lab, bool json);

#endif
