/* The lab's first mode: every router reads the same network file, and solves it alone. */
#include "cli/lab/names.h"
#include "cli/router/client.h"
#include "format/ini.h"
#include "solver/baselines.h"
#include "solver/routing.h"
#include "solver/solve.h"

#define NETWORK_FILE "network.ini"

/* The cable that carries a link, and the end at which it arrives. */
static size_t cable_of(const struct lab *lab, uint32_t link, unsigned *far_end)
{
	size_t c = 0;

	while (lab->cables[c].links[0] != link && lab->cables[c].links[1] != link)
		c++;
	*far_end = lab->cables[c].links[0] == link;
	return c;
}

static bool is_known(const struct lab *lab, uint32_t link)
{
	unsigned far_end;

	return !lab->cables[cable_of(lab, link, &far_end)].withdrawn;
}

/* A copy without the links that the routers have been told are gone. */
static struct spef_network *known_part(const struct lab *lab, const struct spef_network *whole)
{
	struct spef_network *network = spef_network_copy(whole);

	network->link_count = 0;
	for (uint32_t l = 0; l < whole->link_count; l++)
		if (is_known(lab, l))
			spef_network_add_link(network, whole->links[l]);
	return network;
}

/* Denver.link3, or just link3 if that is too long. */
static struct spef_ini_name neighbour_name(const char *router, size_t cable)
{
	char name[64];
	bool fits = snprintf(name, sizeof name, "%s.%s", router, lab_port(cable).text) <
		    (int)sizeof name;

	return spef_ini_name(fits ? name : lab_port(cable).text);
}

/* In the links' order, by which a router tells parallel links apart. */
static void write_router(const struct lab *lab, uint32_t router, FILE *file)
{
	const struct spef_network *network = lab->network;

	fprintf(file, "network = %s\nrouting = %s\n", lab_path(lab->name, NETWORK_FILE).text,
		lab->ecmp ? "ecmp" : "spef");
	for (uint32_t l = 0; l < network->link_count; l++) {
		if (network->links[l].from != router || !is_known(lab, l))
			continue;

		unsigned far_end;
		size_t cable = cable_of(lab, l, &far_end);
		const char *far_router = network->routers[network->links[l].to].name;
		struct spef_prefix ipv4 = lab_cable_address(cable, far_end, SPEF_IPV4);
		struct spef_prefix ipv6 = lab_cable_address(cable, far_end, SPEF_IPV6);

		fprintf(file, "\n[neighbour %s]\nrouter = %s\nport = %s\naddress = %s, %s\n",
			neighbour_name(far_router, cable).text, spef_ini_name(far_router).text,
			lab_port(cable).text, spef_address_text(&ipv4.address).text,
			spef_address_text(&ipv6.address).text);
	}
}

static enum spef_status write_network(struct lab *lab, struct spef_error *error)
{
	struct spef_network *network = known_part(lab, lab->network);
	enum spef_status status =
		lab_save_network(network, lab_path(lab->name, NETWORK_FILE).text, error);

	spef_network_free(network);
	return status;
}

/* One router that does not answer keeps the news from none of the others. */
static enum spef_status tell(struct lab *lab, struct spef_error *error)
{
	enum spef_status status = SPEF_OK;

	if (write_network(lab, error) || lab_write_routers(lab, error))
		return SPEF_FAILED;
	for (uint32_t r = 0; r < lab->network->router_count; r++) {
		if (router_reload(lab_router_path(lab, r, "").text, NULL, error)) {
			spef_error_prefix(error, "router %s did not reload",
					  lab->network->routers[r].name);
			status = SPEF_FAILED;
		}
	}
	return status;
}

/* The routers' weights are for the file's demands, whatever is offered. */
static enum spef_status route_offered(const struct lab *lab, const struct spef_network *offered,
				      double *load, struct spef_error *error)
{
	if (lab->ecmp) {
		spef_baseline_loads(offered, SPEF_INVCAP, NULL, load);
		return SPEF_OK;
	}

	struct spef_network *known = known_part(lab, lab->network);
	struct spef_plan *plan;
	enum spef_status status =
		spef_solve(known, &(struct spef_solve_options){.best_effort = true}, &plan, error);

	spef_network_free(known);
	if (status)
		return status;
	spef_route_demands(
		offered,
		&(struct spef_weights){.first = plan->first_weight, .second = plan->second_weight},
		load);
	spef_plan_free(plan);
	return SPEF_OK;
}

static enum spef_status plan(const struct lab *lab, const struct spef_network *offered,
			     double *load, struct spef_error *error)
{
	struct spef_network *known = known_part(lab, offered);
	double known_load[LAB_MAX_LINKS] = {0};
	enum spef_status status = route_offered(lab, known, known_load, error);

	for (uint32_t l = 0, k = 0; l < offered->link_count; l++)
		load[l] = is_known(lab, l) ? known_load[k++] : 0;
	spef_network_free(known);
	return status;
}

const struct lab_mode file_lab_mode = {
	.name = "file",
	.write_router = write_router,
	.start = write_network,
	.tell = tell,
	.plan = plan,
};
