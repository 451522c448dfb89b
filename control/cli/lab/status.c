#include "cli/lab/actions.h"
#include "cli/lab/names.h"
#include "cli/router/client.h"
#include "cli/table.h"

static json_t *address_json(struct spef_prefix address)
{
	return json_string(spef_address_text(&address.address).text);
}

static json_t *router_state(const struct lab *lab, uint32_t router)
{
	struct spef_error error;
	json_t *status;

	if (lab->plain[router])
		return json_string("plain");
	if (router_show(lab_router_path(lab, router, "").text, "status", &status, &error))
		return json_string("silent");

	json_t *state = json_string(field_text(status, "state"));

	json_decref(status);
	return state;
}

static json_t *describe_router(const struct lab *lab, uint32_t r)
{
	return json_pack("{s:s, s:o, s:s, s:s, s:o, s:o, s:s}", "name",
			 lab->network->routers[r].name, "state", router_state(lab, r), "namespace",
			 lab_namespace(lab, r, LAB_ROUTER).text, "host_namespace",
			 lab_namespace(lab, r, LAB_HOST).text, "host_ipv4",
			 address_json(lab_edge_address(r, LAB_HOST, SPEF_IPV4)), "host_ipv6",
			 address_json(lab_edge_address(r, LAB_HOST, SPEF_IPV6)), "run_dir",
			 lab_router_path(lab, r, "").text);
}

static json_t *describe_cable(const struct lab *lab, size_t c)
{
	const struct cable *cable = &lab->cables[c];
	const struct spef_router *routers = lab->network->routers;

	return json_pack("{s:s, s:s, s:s, s:b, s:s, s:o, s:o, s:o, s:o}", "name", lab_port(c).text,
			 "from", routers[cable->routers[0]].name, "to",
			 routers[cable->routers[1]].name, "oneway", cable->links[1] == LAB_NO_LINK,
			 "state", cable->failed ? "failed" : "up", "from_ipv4",
			 address_json(lab_cable_address(c, 0, SPEF_IPV4)), "to_ipv4",
			 address_json(lab_cable_address(c, 1, SPEF_IPV4)), "from_ipv6",
			 address_json(lab_cable_address(c, 0, SPEF_IPV6)), "to_ipv6",
			 address_json(lab_cable_address(c, 1, SPEF_IPV6)));
}

static void print_rows(const json_t *rows, const char *headings, const char *const *fields)
{
	struct table *table = table_new(headings);

	for (size_t r = 0; r < json_array_size(rows); r++)
		for (const char *const *field = fields; *field; field++)
			table_cell(table, "%s", field_text(json_array_get(rows, r), *field));
	table_print(table);
}

void lab_print_status(const struct lab *lab, bool json)
{
	json_t *routers = json_array(), *cables = json_array();
	json_t *view = json_pack("{s:s, s:s, s:s, s:f, s:o, s:o}", "name", lab->name, "mode",
				 lab->mode->name, "routing", lab->ecmp ? "ecmp" : "spef", "rate",
				 lab->rate, "routers", routers, "cables", cables);

	for (uint32_t r = 0; r < lab->network->router_count; r++)
		json_array_append_new(routers, describe_router(lab, r));
	for (size_t c = 0; c < lab->cable_count; c++)
		json_array_append_new(cables, describe_cable(lab, c));
	if (json) {
		print_json(view);
		return;
	}
	print_rows(routers, "router\tstate\thost IPv4\thost IPv6\tnamespace",
		   (const char *[]){"name", "state", "host_ipv4", "host_ipv6", "namespace", NULL});
	putchar('\n');
	print_rows(cables, "cable\tstate\tfrom\taddress\tto\taddress",
		   (const char *[]){"name", "state", "from", "from_ipv4", "to", "to_ipv4", NULL});
	json_decref(view);
}

enum spef_status run_lab_status(struct invocation *call, struct spef_error *error)
{
	const char *name = LAB_DEFAULT_NAME;
	bool json = false;
	struct command_option options[] = {
		LAB_NAME_OPTION(&name),
		{"json", .help = "print JSON", .flag = &json},
		{0},
	};
	enum spef_status status = command_parse(call, options, 0, 0, error);
	struct lab *lab;

	if (status || (status = lab_check_access(name, error)) ||
	    (status = lab_load(name, &lab, error)))
		return status;
	lab_print_status(lab, json);
	lab_free(lab);
	return SPEF_OK;
}
