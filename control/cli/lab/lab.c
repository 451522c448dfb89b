#include "cli/lab/lab.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "cli/lab/names.h"
#include "format/network_file.h"

#define STATE_FILE "lab.json"
#define WHOLE_NETWORK_FILE "lab.ini"

enum {
	STATE_FORMAT = 1,
	MAX_NAME_LENGTH = 24,
};

enum spef_status lab_check_name(const char *name, struct spef_error *error)
{
	size_t length = 0;

	while (isalnum((unsigned char)name[length]) || name[length] == '-' || name[length] == '_')
		length++;
	if (!length || name[length] || length > MAX_NAME_LENGTH)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "bad --name \"%s\": expected up to %d letters, digits, - and _",
				 name, MAX_NAME_LENGTH);
	return SPEF_OK;
}

/* False when there are too many. */
static bool lay_cable(struct lab *lab, uint32_t link)
{
	uint32_t from = lab->network->links[link].from, to = lab->network->links[link].to;

	for (struct cable *cable = lab->cables; cable < lab->cables + lab->cable_count; cable++) {
		if (cable->routers[0] == to && cable->routers[1] == from &&
		    cable->links[1] == LAB_NO_LINK) {
			cable->links[1] = link;
			return true;
		}
	}
	if (lab->cable_count == LAB_MAX_CABLES)
		return false;
	lab->cables[lab->cable_count++] =
		(struct cable){.routers = {from, to}, .links = {link, LAB_NO_LINK}};
	return true;
}

static void add_subnet(struct spef_router *router, struct spef_prefix address)
{
	struct spef_prefix subnet = spef_prefix_of(&address.address, address.length);

	spef_router_add_prefix(router, &subnet);
}

/*
 * A cable's subnet goes with its first router, so that every address that traceroute shows answers.
 */
static void assign_prefixes(struct lab *lab)
{
	struct spef_router *routers = lab->network->routers;

	for (uint32_t r = 0; r < lab->network->router_count; r++) {
		routers[r].prefix_count = 0;
		for (uint8_t family = SPEF_IPV4; family; family = next_family(family))
			add_subnet(&routers[r], lab_edge_address(r, LAB_ROUTER, family));
	}
	for (size_t c = 0; c < lab->cable_count; c++)
		for (uint8_t family = SPEF_IPV4; family; family = next_family(family))
			add_subnet(&routers[lab->cables[c].routers[0]],
				   lab_cable_address(c, 0, family));
}

enum spef_status lab_new(const char *name, struct spef_network *network, struct lab **made,
			 struct spef_error *error)
{
	struct lab *lab = spef_alloc(1, sizeof *lab);
	bool fits = network->router_count <= LAB_MAX_ROUTERS;

	lab->name = spef_strdup(name);
	lab->network = network;
	for (uint32_t l = 0; fits && l < network->link_count; l++)
		fits = lay_cable(lab, l);
	if (!fits) {
		spef_error_set(error,
			       "the network has %zu routers and %zu directed links; a lab holds up "
			       "to %d routers and %d cables",
			       network->router_count, network->link_count, LAB_MAX_ROUTERS,
			       LAB_MAX_CABLES);
		lab_free(lab);
		return SPEF_BAD_INPUT;
	}
	assign_prefixes(lab);
	*made = lab;
	return SPEF_OK;
}

void lab_free(struct lab *lab)
{
	if (!lab)
		return;
	spef_network_free(lab->network);
	free(lab->name);
	free(lab);
}

enum spef_status lab_find_router(const struct lab *lab, const char *name, uint32_t *router,
				 struct spef_error *error)
{
	*router = spef_network_find_router(lab->network, name);
	if (*router == SPEF_NO_ROUTER)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "the lab has no router \"%s\"; see spef lab status", name);
	return SPEF_OK;
}

double lab_total_demand(const struct spef_network *network)
{
	double total = 0;

	for (size_t d = 0; d < network->demand_count; d++)
		total += network->demands[d].rate;
	return total;
}

/* With no demands, the rate is what fills the widest link. */
double lab_scale(const struct lab *lab)
{
	double total = lab_total_demand(lab->network), widest = 1;

	for (size_t l = 0; l < lab->network->link_count; l++)
		widest = fmax(widest, lab->network->links[l].capacity);
	return lab->rate * 8 * LAB_FRAME_SIZE / (total > 0 ? total : widest);
}

enum spef_status lab_save_network(const struct spef_network *network, const char *path,
				  struct spef_error *error)
{
	struct spef_output_file file;

	if (spef_output_open(&file, path, error))
		return SPEF_FAILED;
	spef_network_write(network, file.stream);
	return spef_output_commit(&file, error);
}

enum spef_status lab_save(const struct lab *lab, struct spef_error *error)
{
	struct spef_output_file file;

	if (lab_save_network(lab->network, lab_path(lab->name, WHOLE_NETWORK_FILE).text, error) ||
	    spef_output_open(&file, lab_path(lab->name, STATE_FILE).text, error))
		return SPEF_FAILED;

	json_t *plain = json_array(), *failed = json_array(), *withdrawn = json_array();
	json_t *state = json_pack("{s:i, s:s, s:f, s:b, s:o, s:o, s:o}", "format", STATE_FORMAT,
				  "mode", lab->mode->name, "rate", lab->rate, "ecmp", lab->ecmp,
				  "plain", plain, "failed", failed, "withdrawn", withdrawn);

	for (size_t r = 0; r < lab->network->router_count; r++)
		json_array_append_new(plain, json_boolean(lab->plain[r]));
	for (size_t c = 0; c < lab->cable_count; c++) {
		json_array_append_new(failed, json_boolean(lab->cables[c].failed));
		json_array_append_new(withdrawn, json_boolean(lab->cables[c].withdrawn));
	}
	json_dumpf(state, file.stream, 0);
	json_decref(state);
	return spef_output_commit(&file, error);
}

static bool take_state(struct lab *lab, json_t *state)
{
	json_t *plain, *failed, *withdrawn;
	const char *mode;
	int format, ecmp;

	if (json_unpack(state, "{s:i, s:s, s:F, s:b, s:o, s:o, s:o}", "format", &format, "mode",
			&mode, "rate", &lab->rate, "ecmp", &ecmp, "plain", &plain, "failed",
			&failed, "withdrawn", &withdrawn))
		return false;
	lab->mode = lab_find_mode(mode);
	lab->ecmp = ecmp;
	for (size_t r = 0; r < lab->network->router_count; r++)
		lab->plain[r] = json_is_true(json_array_get(plain, r));
	for (size_t c = 0; c < lab->cable_count; c++) {
		lab->cables[c].failed = json_is_true(json_array_get(failed, c));
		lab->cables[c].withdrawn = json_is_true(json_array_get(withdrawn, c));
	}
	return format == STATE_FORMAT && lab->mode;
}

enum spef_status lab_check_is_up(const char *name, struct spef_error *error)
{
	if (access(lab_path(name, "").text, F_OK))
		return spef_fail(error, SPEF_FAILED,
				 "no lab named \"%s\" is up; start one with spef lab up NETWORK",
				 name);
	return SPEF_OK;
}

enum spef_status lab_load(const char *name, struct lab **lab, struct spef_error *error)
{
	struct lab_text path = lab_path(name, STATE_FILE);
	struct spef_network *network;

	if (lab_check_is_up(name, error) ||
	    spef_network_read(lab_path(name, WHOLE_NETWORK_FILE).text, NULL, NULL, &network,
			      error) ||
	    lab_new(name, network, lab, error))
		return SPEF_FAILED;

	json_t *state = json_load_file(path.text, 0, NULL);
	bool is_whole = take_state(*lab, state);

	json_decref(state);
	if (is_whole)
		return SPEF_OK;
	lab_free(*lab);
	*lab = NULL;
	return spef_fail(error, SPEF_FAILED,
			 "%s is damaged, or from another version; run spef lab down --name %s",
			 path.text, name);
}
