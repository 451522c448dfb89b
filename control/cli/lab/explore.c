/* The actions on a lab that stays up. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/lab/actions.h"
#include "cli/lab/names.h"
#include "cli/lab/wiring.h"

enum {
	LASTING_RATE =
		10000, /* packets/s; leaves a small machine room for whatever else is tried */
};

enum spef_status run_lab_up(struct invocation *call, struct spef_error *error)
{
	const char *name = LAB_DEFAULT_NAME;
	bool json = false, ecmp = false;
	struct command_option options[] = {
		LAB_NAME_OPTION(&name),
		{"json", .help = "print JSON", .flag = &json},
		{"ecmp", .help = "split evenly over InvCap shortest paths, for comparison",
		 .flag = &ecmp},
		{0},
	};
	struct lab *lab;
	enum spef_status status =
		lab_from_arguments(call, options, &name, LASTING_RATE, &lab, error);

	if (status)
		return status;
	lab->ecmp = ecmp;
	if (ecmp && lab->mode != &file_lab_mode)
		status = spef_fail(error, SPEF_BAD_INPUT, "--ecmp does not go with --%s",
				   lab->mode->name);
	if (!status)
		status = lab_start(lab, true, error);
	if (!status)
		lab_print_status(lab, json);
	lab_free(lab);
	return status;
}

enum spef_status run_lab_down(struct invocation *call, struct spef_error *error)
{
	const char *name = LAB_DEFAULT_NAME;
	enum spef_status status = command_parse(
		call, (struct command_option[]){LAB_NAME_OPTION(&name), {0}}, 0, 0, error);

	if (status || (status = lab_check_access(name, error)))
		return status;
	if (lab_check_is_up(name, error))
		print_warning("no lab named \"%s\" is up", name);
	catch_interrupts();
	return lab_destroy(name, error);
}

/* Our own arguments end at the command's name, or at "--": the command's options are not ours. */
static int count_own_arguments(const struct invocation *call)
{
	bool seen_router = false;
	int count = 1;

	for (; count < call->argc && strcmp(call->argv[count], "--") != 0; count++) {
		if (!strcmp(call->argv[count], "--name") && count + 1 < call->argc)
			count++;
		else if (*call->argv[count] != '-' && seen_router)
			break;
		else if (*call->argv[count] != '-')
			seen_router = true;
	}
	return count;
}

/* By way of `ip netns exec`, which also shows the namespace's own /sys. */
static enum spef_status become(const struct lab *lab, uint32_t router, enum lab_side side,
			       char **command, size_t word_count, struct spef_error *error)
{
	struct lab_text namespace = lab_namespace(lab, router, side);
	const char *start[] = {"ip", "netns", "exec", namespace.text}, *shell = getenv("SHELL");
	const char **words = spef_alloc(SPEF_COUNT_OF(start) + word_count + 2, sizeof *words);

	memcpy(words, start, sizeof start);
	words[SPEF_COUNT_OF(start)] = shell ? shell : "sh";
	memcpy(words + SPEF_COUNT_OF(start), command, word_count * sizeof *words);
	setenv("SPEF_RUN_DIR", lab_router_path(lab, router, "").text, true);
	execvp(*words, (char **)words);
	free(words);
	return spef_fail_errno(error, SPEF_FAILED, "cannot run ip");
}

enum spef_status run_lab_exec(struct invocation *call, struct spef_error *error)
{
	const char *name = LAB_DEFAULT_NAME;
	bool on_host = false;
	struct command_option options[] = {
		LAB_NAME_OPTION(&name),
		{"host", .help = "on the host behind the router", .flag = &on_host},
		{0},
	};
	int own = count_own_arguments(call), all = call->argc;
	int first_word = own + (own < all && !strcmp(call->argv[own], "--"));
	struct lab *lab;
	uint32_t router;

	call->argc = own;

	enum spef_status status = command_parse(call, options, 1, 1, error);

	if (status || (status = lab_check_access(name, error)) ||
	    (status = lab_load(name, &lab, error)))
		return status;
	status = lab_find_router(lab, call->operands[0], &router, error);
	if (!status)
		status = become(lab, router, on_host ? LAB_HOST : LAB_ROUTER,
				call->argv + first_word, all - first_word, error);
	lab_free(lab);
	return status;
}

static bool joins(const struct cable *cable, uint32_t a, uint32_t b)
{
	return (cable->routers[0] == a && cable->routers[1] == b) ||
	       (cable->routers[0] == b && cable->routers[1] == a);
}

/* Of parallel cables, the first that is not yet as wanted. */
static enum spef_status find_cable(const struct lab *lab, const struct invocation *call,
				   bool failed, size_t *found, struct spef_error *error)
{
	char *const *names = call->operands;
	bool by_routers = call->operand_count == 2;
	uint32_t a = 0, b = 0;

	if (by_routers && (lab_find_router(lab, names[0], &a, error) ||
			   lab_find_router(lab, names[1], &b, error)))
		return SPEF_BAD_INPUT;
	*found = lab->cable_count;
	for (size_t c = 0; c < lab->cable_count; c++)
		if ((by_routers ? joins(&lab->cables[c], a, b)
				: !strcasecmp(lab_port(c).text, *names)) &&
		    (*found == lab->cable_count || lab->cables[*found].failed == failed))
			*found = c;
	if (*found < lab->cable_count)
		return SPEF_OK;
	if (by_routers)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "no cable joins %s and %s; see spef lab status", names[0],
				 names[1]);
	return spef_fail(
		error, SPEF_BAD_INPUT,
		"the lab has no cable \"%s\": expected two routers, or a name from spef lab status",
		*names);
}

static enum spef_status set_cable(struct lab *lab, size_t index, bool failed, bool tells,
				  struct spef_error *error)
{
	struct cable *cable = &lab->cables[index];

	cable->failed = failed;
	if (tells)
		cable->withdrawn = failed;
	if (wiring_set_cable(lab, index, error) || lab_save(lab, error))
		return SPEF_FAILED;
	return tells && lab->mode->tell ? lab->mode->tell(lab, error) : SPEF_OK;
}

static enum spef_status change_cable(struct invocation *call, bool failed, struct spef_error *error)
{
	const char *name = LAB_DEFAULT_NAME;
	bool no_reload = false;
	struct command_option options[] = {
		LAB_NAME_OPTION(&name),
		{"no-reload",
		 .help = "leave the network file alone, so that only the two ends know",
		 .flag = &no_reload},
		{0},
	};
	enum spef_status status = command_parse(call, options, 1, 2, error);
	struct lab *lab = NULL;
	size_t cable;

	if (status || (status = lab_check_access(name, error)))
		return status;

	/* Two of these at once must not lose each other's change. */
	int folder = open(lab_path(name, "").text, O_RDONLY | O_CLOEXEC);

	flock(folder, LOCK_EX);
	status = lab_load(name, &lab, error);
	if (!status)
		status = find_cable(lab, call, failed, &cable, error);
	if (!status)
		status = set_cable(lab, cable, failed, !no_reload, error);
	if (folder >= 0)
		close(folder);
	lab_free(lab);
	return status;
}

enum spef_status run_lab_fail_link(struct invocation *call, struct spef_error *error)
{
	return change_cable(call, true, error);
}

enum spef_status run_lab_restore_link(struct invocation *call, struct spef_error *error)
{
	return change_cable(call, false, error);
}
