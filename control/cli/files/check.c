/* Reads and validates a network, or a router's file and the network that it names. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/files/commands.h"
#include "cli/files/input.h"
#include "format/router/router_file.h"

static void add_count(json_t *counts, const char *plural, size_t count)
{
	json_object_set_new(counts, plural, json_integer((json_int_t)count));
}

static void print_counts(json_t *counts)
{
	const char *plural, *joint = "";
	json_t *value;

	json_object_foreach(counts, plural, value) {
		long long count = json_integer_value(value);

		printf("%s%lld %s%.*s", joint, count, strcmp(plural, "links") ? "" : "directed ",
		       (int)strlen(plural) - (count == 1), plural);
		joint = ", ";
	}
	putchar('\n');
}

static void count_network(const struct spef_network *network, json_t *counts)
{
	add_count(counts, "routers", network->router_count);
	add_count(counts, "links", network->link_count);
	add_count(counts, "demands", network->demand_count);
}

/* Only a router's file has a [port]. NULL for any other file. */
static struct spef_ini *open_router_file(const char *path)
{
	struct spef_error ignored;
	struct spef_ini *ini;
	struct stat file;

	/* A pipe cannot be read again. */
	if (stat(path, &file) || !S_ISREG(file.st_mode) || spef_ini_read(path, &ini, &ignored))
		return NULL;
	for (const struct spef_ini_section *section = ini->sections;
	     section < ini->sections + ini->section_count; section++)
		if (!strcmp(section->kind, "port"))
			return ini;
	spef_ini_free(ini);
	return NULL;
}

static enum spef_status check_router(const struct spef_ini *ini, struct network_input *input,
				     json_t *counts, struct spef_error *error)
{
	struct spef_network *network = NULL;
	struct spef_router_file *file;
	enum spef_status status = spef_router_file_from_ini(ini, &file, error);

	if (status)
		return status;
	add_count(counts, "ports", file->port_count);
	add_count(counts, "neighbours", file->neighbour_count);
	add_count(counts, "sets", file->set_count);
	input->incomplete = false;
	if (file->network)
		status = network_input_read(input, file->network, file->demands, &network, error);
	if (network) {
		count_network(network, counts);
		if (spef_network_find_router(network, file->name) == SPEF_NO_ROUTER)
			status = spef_ini_fail(ini, file->line, error,
					       "%s has no router \"%s\": the nearest is \"%s\"",
					       file->network, file->name,
					       spef_network_nearest_name(network, file->name));
	}
	spef_network_free(network);
	spef_router_file_free(file);
	return status;
}

static enum spef_status check(const struct invocation *call, struct network_input *input,
			      json_t *counts, struct spef_error *error)
{
	struct spef_network *network = NULL;
	struct spef_ini *ini = NULL;
	enum spef_status status;

	input->incomplete = true;
	status = network_input_load(input, call, &network, error);
	if (!status)
		count_network(network, counts);
	else if (call->operand_count == 1 && (ini = open_router_file(call->operands[0])))
		status = check_router(ini, input, counts, error);
	spef_ini_free(ini);
	spef_network_free(network);
	return status;
}

enum spef_status run_check(struct invocation *call, struct spef_error *error)
{
	struct network_input input;
	bool json = false;
	const struct command_option options[] = {
		{"json", NULL, "print the counts as JSON", .flag = &json},
		{.more = network_input_options(&input)},
		{0},
	};
	enum spef_status status;
	json_t *counts;

	if (command_parse(call, options, 1, 2, error))
		return SPEF_BAD_INPUT;
	counts = json_object();
	status = check(call, &input, counts, error);
	if (!status && json)
		print_json(json_incref(counts));
	else if (!status)
		print_counts(counts);
	json_decref(counts);
	return status;
}
