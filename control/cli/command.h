/* What every command of the CLI shares: its entry in the list, its options, and JSON output. */
#ifndef SPEF_CLI_COMMAND_H
#define SPEF_CLI_COMMAND_H

#include <stdbool.h>
#include <stddef.h>

#include <jansson.h>

#include "base/error.h"

struct invocation;

struct command {
	const char *name;
	const char *operands; /* as in the usage line: "NETWORK [DEMANDS]" */
	const char *summary;
	/* main prints the error and exits with the status. */
	enum spef_status (*run)(struct invocation *call, struct spef_error *error);
};

struct invocation {
	const struct command *command;
	int argc; /* argv[0] is the command's name */
	char **argv;
	char **operands; /* set by command_parse; ends with NULL */
	size_t operand_count;
};

/* One of the four targets is set. A target keeps its value when the option is absent. */
struct command_option {
	const char *name;
	const char *value_name;
	const char *help;
	char letter;
	bool *flag;
	const char **text;
	double *number;		     /* finite and not negative */
	unsigned long *integer;	     /* not negative */
	struct command_option *more; /* instead of a name: a shared list of options */
};

/* Each list ends with an entry that has no name. */
extern const struct command planning_commands[], files_commands[], router_commands[],
	lab_commands[], bench_commands[];

/* Reads options, which may follow operands, from a list that ends with {0}. --help prints and
 * exits. */
enum spef_status command_parse(struct invocation *call, const struct command_option *options,
			       size_t min_operands, size_t max_operands, struct spef_error *error);

/* Prints to standard output, and takes the reference. */
void print_json(json_t *value);

/* Prints "spef: warning: ..." to standard error. */
__attribute__((format(printf, 1, 2))) void print_warning(const char *format, ...);

#endif
