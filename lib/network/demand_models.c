#include "network/demand_models.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/baselines.h"
#include "solver/routing.h"

/* Sets the demand of each pair that has a path to out[from] * in[to]. */
static enum spef_status fill_pairs(struct spef_network *network, const double *out,
				   const double *in, struct spef_error *error)
{
	struct spef_routing *routing;
	uint32_t *cost;

	if (network->router_count > SPEF_MAX_MODELLED_ROUTERS)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "cannot make demands for %zu routers: the limit is %d",
				 network->router_count, SPEF_MAX_MODELLED_ROUTERS);
	cost = spef_alloc(network->link_count, sizeof *cost);
	spef_baseline_costs(network, SPEF_UNIT_COSTS, cost);
	routing = spef_routing_new(network, &(struct spef_weights){.first = cost});
	network->demand_count = 0;
	for (uint32_t to = 0; to < network->router_count; to++) {
		const struct spef_routes *routes = spef_routing_toward(routing, to);

		for (uint32_t from = 0; from < network->router_count; from++)
			if (from != to && routes->distance[from] != SPEF_UNREACHABLE)
				spef_network_add_demand(
					network,
					(struct spef_demand){from, to, out[from] * in[to]});
	}
	spef_routing_free(routing);
	free(cost);
	return SPEF_OK;
}

static int compare_pairs(const void *left, const void *right)
{
	const struct spef_demand *a = left, *b = right;

	if (a->from != b->from)
		return a->from < b->from ? -1 : 1;
	return (a->to > b->to) - (a->to < b->to);
}

static void sort_and_scale(struct spef_network *network, double load)
{
	double *loads;

	if (!network->demand_count)
		return;
	qsort(network->demands, network->demand_count, sizeof *network->demands, compare_pairs);
	loads = spef_alloc(network->link_count, sizeof *loads);
	spef_baseline_loads(network, SPEF_INVCAP, NULL, loads);
	spef_network_scale_demands(network, load / spef_max_utilization(network, loads));
	free(loads);
}

enum spef_status spef_make_gravity_demands(struct spef_network *network, double load,
					   struct spef_error *error)
{
	double *out = spef_alloc(2 * network->router_count, sizeof *out);
	double *in = out + network->router_count;
	enum spef_status status;

	for (size_t l = 0; l < network->link_count; l++) {
		out[network->links[l].from] += network->links[l].capacity;
		in[network->links[l].to] += network->links[l].capacity;
	}
	status = fill_pairs(network, out, in, error);
	if (!status)
		sort_and_scale(network, load);
	free(out);
	return status;
}

static double distance_of(const struct spef_network *network, const struct spef_demand *demand)
{
	const struct spef_router *a = &network->routers[demand->from];
	const struct spef_router *b = &network->routers[demand->to];

	if (!a->has_position || !b->has_position)
		return 0;
	return hypot(a->longitude - b->longitude, a->latitude - b->latitude);
}

static void weigh_by_distance(struct spef_network *network, struct spef_random *random)
{
	double diameter = 0;

	for (size_t d = 0; d < network->demand_count; d++)
		diameter = fmax(diameter, distance_of(network, &network->demands[d]));
	for (size_t d = 0; d < network->demand_count; d++) {
		struct spef_demand *demand = &network->demands[d];

		demand->rate *= spef_random_unit(random);
		if (diameter > 0)
			demand->rate *= exp(-distance_of(network, demand) / (2 * diameter));
	}
}

enum spef_status spef_make_random_demands(struct spef_network *network, double load, uint64_t seed,
					  struct spef_error *error)
{
	struct spef_random random = {spef_mix64(seed)};
	double *out = spef_alloc(2 * network->router_count, sizeof *out);
	enum spef_status status;

	for (size_t i = 0; i < 2 * network->router_count; i++)
		out[i] = spef_random_unit(&random);
	status = fill_pairs(network, out, out + network->router_count, error);
	if (!status) {
		weigh_by_distance(network, &random);
		sort_and_scale(network, load);
	}
	free(out);
	return status;
}
