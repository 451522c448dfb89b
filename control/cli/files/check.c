#include <stdio.h>

#include "cli/files/commands.h"
#include "cli/files/input.h"

static const char *plural(size_t count)
{
	return count == 1 ? "" : "s";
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
	struct spef_network *network;
	enum spef_status status = command_parse(call, options, 1, 2, error);

	input.incomplete = true;
	if (!status)
		status = network_input_load(&input, call, &network, error);
	if (status)
		return status;
	if (json)
		print_json(json_pack("{sIsIsI}", "routers", (json_int_t)network->router_count,
				     "links", (json_int_t)network->link_count, "demands",
				     (json_int_t)network->demand_count));
	else
		printf("%zu router%s, %zu directed link%s, %zu demand%s\n", network->router_count,
		       plural(network->router_count), network->link_count,
		       plural(network->link_count), network->demand_count,
		       plural(network->demand_count));
	spef_network_free(network);
	return SPEF_OK;
}
