/* Networks for the solver's tests: the paper's Fig. 1, and seeded random ones. */
#ifndef SPEF_TESTS_SOLVER_NETWORKS_H
#define SPEF_TESTS_SOLVER_NETWORKS_H

#include "base/memory.h"
#include "base/random.h"
#include "solver/solve.h"

#include "unit.h"

static inline struct spef_network *network_of(size_t routers)
{
	struct spef_network *network = spef_network_new();

	for (size_t r = 1; r <= routers; r++) {
		char name[24];

		snprintf(name, sizeof name, "r%zu", r);
		spef_network_add_router(network, name);
	}
	return network;
}

static inline void add_oneway(struct spef_network *network, uint32_t from, uint32_t to,
			      double capacity)
{
	spef_network_add_link(
		network,
		(struct spef_link){.from = from, .to = to, .capacity = capacity, .delay = 1e-3});
}

static inline void add_duplex(struct spef_network *network, uint32_t a, uint32_t b, double capacity)
{
	add_oneway(network, a, b, capacity);
	add_oneway(network, b, a, capacity);
}

static inline void add_demand(struct spef_network *network, uint32_t from, uint32_t to, double rate)
{
	spef_network_add_demand(network, (struct spef_demand){from, to, rate});
}

/* The links are in the order of the paper's Table I. */
static inline struct spef_network *figure_1(void)
{
	struct spef_network *network = network_of(4);

	add_oneway(network, 0, 2, 1);
	add_oneway(network, 2, 3, 1);
	add_oneway(network, 0, 1, 1);
	add_oneway(network, 1, 2, 1);
	add_demand(network, 0, 2, 1);
	add_demand(network, 2, 3, 0.9);
	return network;
}

static inline void add_random_links(struct spef_network *network, struct spef_random *random)
{
	static const double speeds[] = {1e10, 4e10, 2.5e9, 1e9, 1e11, 4e11, 155e6, 45e6, 1.5e6};
	static const uint32_t varieties[] = {1, 3, 6, 9, 9};
	uint32_t count = network->router_count, variety = varieties[spef_random_below(random, 5)];
	uint32_t extra = 1 + spef_random_below(random, 2 * count),
		 reach = spef_random_below(random, 2) ? 4 : count;

	for (uint32_t i = 1; i < count + extra; i++) {
		uint32_t a = i < count ? i : 1 + spef_random_below(random, count - 1);
		uint32_t b = a - 1 - spef_random_below(random, a < reach ? a : reach);
		double capacity = speeds[spef_random_below(random, variety)];
		uint32_t kind = i < count ? 0 : spef_random_below(random, 8);

		if (kind < 6)
			add_duplex(network, a, b, capacity);
		else
			add_oneway(network, kind == 6 ? a : b, kind == 6 ? b : a, capacity);
	}
	for (size_t e = 0; e < network->link_count; e++)
		network->links[e].delay = 1e-4 * (1 + spef_random_below(random, 300));
}

/* Gravity demands, with masses that are even, or in step with each router's capacity. */
static inline void add_random_demands(struct spef_network *network, struct spef_random *random)
{
	uint32_t count = network->router_count;
	double density = spef_random_below(random, 3) ? 1 : 2.0 / count, mass[512] = {0};
	bool by_capacity = spef_random_below(random, 3), some_tiny = !spef_random_below(random, 3);

	for (size_t e = 0; e < network->link_count; e++)
		mass[network->links[e].from] += by_capacity ? network->links[e].capacity / 1e9 : 1;
	for (uint32_t s = 0; s < count; s++)
		for (uint32_t t = 0; t < count; t++) {
			double rate = -1e3 * mass[s] * mass[t] * log1p(-spef_random_unit(random));

			if (some_tiny && spef_random_below(random, 2))
				rate *= pow(10, -12 * spef_random_unit(random));
			if (s != t &&
			    (spef_random_unit(random) < density || !network->demand_count))
				add_demand(network, s, t, rate);
		}
}

/* Connected, with parallel and one-way links, and capacities of up to 1.5M to 400G together. */
static inline struct spef_network *random_network(uint64_t seed, uint32_t most_routers)
{
	struct spef_random random = {seed};
	struct spef_network *network = network_of(3 + spef_random_below(&random, most_routers - 2));

	add_random_links(network, &random);
	add_random_demands(network, &random);
	return network;
}

static inline struct spef_plan *solved(const struct spef_network *network,
				       const struct spef_solve_options *options)
{
	struct spef_plan *plan = NULL;
	struct spef_error error;

	assert_ok(spef_solve(network, options, &plan, &error), &error);
	return plan;
}

/* Scales the demands so that the least possible maximum utilization is this. */
static inline void load_to(struct spef_network *network, double utilization)
{
	struct spef_error error;
	double scale = 0;

	assert_ok(spef_largest_scale(network, NULL, &scale, &error), &error);
	spef_network_scale_demands(network, scale * utilization);
}

/* A ring with chords and even gravity: a backbone large enough for the solver's short cuts. */
static inline struct spef_network *backbone(uint32_t routers, double utilization)
{
	struct spef_network *network = network_of(routers);
	struct spef_random random = {routers};

	for (uint32_t r = 0; r < routers; r++) {
		add_duplex(network, r, (r + 1) % routers, 4e10);
		add_duplex(network, r, (r + 2 + spef_random_below(&random, routers / 4)) % routers,
			   1e10);
		for (uint32_t to = 0; to < routers; to++)
			add_demand(network, r, to, to == r ? 0 : spef_random_unit(&random));
	}
	load_to(network, utilization);
	return network;
}

#endif
