#include "networks.h"
#include "solver/baselines.h"
#include "solver/routing.h"

#define MOST_LINKS 64

/* Equation 17 as the paper states it, over a list of every path. */
struct listing {
	const struct spef_network *network;
	const struct spef_weights *weights;
	uint32_t destination;
	uint64_t shortest;
	double sum[MOST_LINKS]; /* for each first link */
};

static void list_paths(struct listing *listing, uint32_t router, unsigned visited,
		       size_t first_link, uint64_t length, double second)
{
	if (router == listing->destination) {
		if (length < listing->shortest) {
			listing->shortest = length;
			memset(listing->sum, 0, sizeof listing->sum);
		}
		listing->sum[first_link] += length == listing->shortest ? exp(-second) : 0;
		return;
	}
	for (size_t e = 0; e < listing->network->link_count; e++) {
		const struct spef_link *link = &listing->network->links[e];

		if (link->from == router && !listing->weights->down[e] &&
		    !(visited >> link->to & 1))
			list_paths(listing, link->to, visited | 1U << router,
				   length ? first_link : e, length + listing->weights->first[e],
				   second + listing->weights->second[e]);
	}
}

static void check_router(const struct spef_network *network, const struct spef_weights *weights,
			 const struct spef_routes *routes, uint32_t router)
{
	struct listing listing = {network, weights, routes->order[0], SPEF_UNREACHABLE, {0}};
	double total = 0;

	list_paths(&listing, router, 0, 0, 0, 0);
	assert_int_equal(routes->distance[router], listing.shortest);
	for (size_t e = 0; e < network->link_count; e++)
		total += listing.sum[e] =
			weights->plain[router] ? listing.sum[e] > 0 : listing.sum[e];
	for (size_t e = 0; e < network->link_count; e++)
		if (network->links[e].from == router) {
			assert_int_equal(routes->next_hop[e], listing.sum[e] > 0);
			assert_near(routes->share[e], total > 0 ? listing.sum[e] / total : 0,
				    1e-12);
		}
}

TEST(shares_agree_with_a_list_of_every_path)
{
	for (unsigned seed = 0; seed < 100; seed++) {
		struct spef_network *network = random_network(seed, 7);
		struct spef_random random = {seed};
		uint32_t first[MOST_LINKS];
		double second[MOST_LINKS];
		bool down[MOST_LINKS], plain[MOST_LINKS];
		struct spef_weights weights = {first, second, down, plain};

		for (size_t i = 0; i < MOST_LINKS; i++) {
			first[i] = 1 + spef_random_below(&random, 2);
			second[i] = 5 * spef_random_unit(&random);
			down[i] = !spef_random_below(&random, 6);
			plain[i] = !spef_random_below(&random, 4);
		}

		struct spef_routing *routing = spef_routing_new(network, &weights);

		for (uint32_t t = 0; t < network->router_count; t++)
			for (uint32_t r = 0; r < network->router_count; r++)
				if (r != t)
					check_router(network, &weights,
						     spef_routing_toward(routing, t), r);
		spef_routing_free(routing);
		spef_network_free(network);
	}
}

TEST(more_paths_than_a_double_can_count_are_no_trouble)
{
	enum {
		HOPS = 1500
	};
	struct spef_network *network = network_of(HOPS + 1);
	static uint32_t first[2 * HOPS];
	static double second[2 * HOPS];

	for (uint32_t e = 0; e < 2 * HOPS; e++) {
		add_oneway(network, e / 2, e / 2 + 1, 1);
		first[e] = 65535;
		second[e] = 1000 + e % 2 * log(3);
	}

	struct spef_routing *routing =
		spef_routing_new(network, &(struct spef_weights){.first = first, .second = second});
	const struct spef_routes *routes = spef_routing_toward(routing, HOPS);

	assert_int_equal(routes->distance[0], 65535 * HOPS);
	assert_near(routes->share[0], 0.75, 1e-9);
	spef_routing_free(routing);
	spef_network_free(network);
}

TEST(the_baselines_route_figure_1)
{
	struct spef_network *network = figure_1();
	struct spef_plan *optimum = solved(network, NULL);
	uint32_t cost[4];
	double load[4];
	size_t paths[2];

	assert_true(spef_baseline_loads(network, SPEF_PEFT, optimum, load));
	assert_near(load[0], 2 / 3., 1e-3);
	assert_true(spef_baseline_loads(network, SPEF_UNIT_COSTS, NULL, load));
	assert_near(load[0], 1, 0);
	assert_true(spef_utility(network, load) == -INFINITY);
	assert_false(spef_baseline_loads(network, SPEF_FILE_COSTS, NULL, load));

	network->links[0].capacity = 0.5;
	network->links[1].capacity = 0.4;
	assert_true(spef_baseline_costs(network, SPEF_INVCAP, cost));
	assert_memory_equal(cost, ((uint32_t[]){4, 5, 2, 2}), sizeof cost);
	assert_true(spef_baseline_loads(network, SPEF_INVCAP, NULL, load));
	assert_near(load[0], 0.5, 0);
	spef_count_equal_cost_paths(network, cost, paths, 2);
	assert_memory_equal(paths, ((size_t[]){4, 2}), sizeof paths);
	spef_plan_free(optimum);
	spef_network_free(network);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(shares_agree_with_a_list_of_every_path),
		cmocka_unit_test(more_paths_than_a_double_can_count_are_no_trouble),
		cmocka_unit_test(the_baselines_route_figure_1),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
