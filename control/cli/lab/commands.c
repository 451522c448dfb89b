#include <string.h>

#include "cli/lab/actions.h"
#include "cli/lab/namespace.h"

static const struct command actions[] = {
	{"lab up", "NETWORK [DEMANDS]", "Start a lab and leave it running", run_lab_up},
	{"lab status", "", "Show its routers, addresses and cables", run_lab_status},
	{"lab exec", "ROUTER [--host] [COMMAND...]",
	 "Run a command, or a shell, on a router or on its host", run_lab_exec},
	{"lab offer", "[DEMANDS]", "Offer demands as packets, and measure the links",
	 run_lab_offer},
	{"lab fail-link", "ROUTER ROUTER | CABLE", "Cut a cable", run_lab_fail_link},
	{"lab restore-link", "ROUTER ROUTER | CABLE", "Mend it", run_lab_restore_link},
	{"lab down", "", "End all that runs in the lab, and remove it", run_lab_down},
	{0},
};

static const char *action_word(const struct command *action)
{
	return action->name + strlen("lab ");
}

static enum spef_status run_lab(struct invocation *call, struct spef_error *error)
{
	const char *word = call->argc > 1 ? call->argv[1] : "";

	extend_search_path();
	for (const struct command *action = actions; action->name; action++) {
		struct invocation inner = {
			.command = action, .argc = call->argc - 1, .argv = call->argv + 1};

		if (!strcmp(word, action_word(action)))
			return action->run(&inner, error);
	}
	if (!strcmp(word, "--help") || !strcmp(word, "-h")) {
		puts("To explore by hand; each has its own --help:");
		for (const struct command *action = actions; action->name; action++)
			printf("  spef %-17s %s\n", action->name, action->summary);
		putchar('\n');
	}
	return run_lab_once(call, error);
}

const struct command lab_commands[] = {
	{"lab", "NETWORK [DEMANDS]",
	 "Run a network as real routers in namespaces, and measure its links", run_lab},
	{0},
};
