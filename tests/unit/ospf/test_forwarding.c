#include "../unit.h"

#include "base/memory.h"
#include "model.h"

/* Router 0 of a network. */
struct bench {
	struct spef_network *network;
	struct ospfd ospfd;
	struct local_addresses addresses;
	struct tables tables;
	struct forwarding forwarding;
};

static struct bench *bench_new(struct spef_network *network)
{
	struct bench *bench = spef_alloc(1, sizeof *bench);

	bench->network = network;
	tables_init(&bench->tables);
	model_attach(network, 0, &bench->ospfd, &bench->addresses);
	model_flood_links(&bench->ospfd.database, network);
	model_flood_routers(&bench->ospfd.database, network);
	return bench;
}

static void bench_free(struct bench *bench)
{
	database_free(&bench->ospfd.database);
	free(bench->ospfd.adjacencies);
	local_addresses_free(&bench->addresses);
	tables_free(&bench->tables);
	spef_network_free(bench->network);
	free(bench);
}

/* Returns how many routes changed. */
static size_t update(struct bench *bench)
{
	struct area *area = area_build(&bench->ospfd.database, model_id(0), 0);
	size_t changed;

	forwarding_update(&bench->forwarding, &bench->tables, area, &bench->ospfd,
			  &bench->addresses);
	area_free(area);
	changed = bench->tables.changed_route_count;
	tables_begin_commit(&bench->tables);
	tables_end_commit(&bench->tables);
	return changed;
}

static const char *set_for(const struct bench *bench, const char *text)
{
	struct spef_address address;
	struct spef_error error;
	const struct route *route;

	assert_ok(spef_address_parse(text, &address, &error), &error);
	route = tables_match(&bench->tables, &address, 1 << SOURCE_PLAN);
	if (!route || route_target(route) == SPEF_SET_HOST)
		return route ? "host" : "none";
	return tables_set(&bench->tables, route_target(route))->entry.name;
}

/* -1 if the link is no member. */
static double share_of(const struct bench *bench, const char *name, uint32_t link)
{
	const struct set *set = tables_find_set(&bench->tables, name);

	assert_non_null(set);
	for (size_t m = 0; m < set->member_count; m++)
		if (set->members[m].neighbour ==
		    forwarding_find_neighbour(&bench->tables, model_address(link ^ 1)))
			return set->members[m].share;
	return -1;
}

enum {
	ROUTERS = 7,
	LINKS = 2 * (ROUTERS + 6),
};

/* Equation 17 as the paper writes it: every simple path from router 0 is listed. */
struct listing {
	const struct spef_network *network;
	const double *second;
	unsigned shortest[ROUTERS];
	double by_first_link[ROUTERS][LINKS];
};

static void list_paths(struct listing *listing, uint32_t at, unsigned visited, uint32_t first_link,
		       unsigned cost, double length)
{
	if (at && (!listing->shortest[at] || cost < listing->shortest[at])) {
		listing->shortest[at] = cost;
		memset(listing->by_first_link[at], 0, sizeof listing->by_first_link[at]);
	}
	if (at && cost == listing->shortest[at])
		listing->by_first_link[at][first_link] += exp(-length);
	for (uint32_t l = 0; l < LINKS; l++) {
		const struct spef_link *link = &listing->network->links[l];

		if (link->from == at && !(visited & 1 << link->to))
			list_paths(listing, link->to, visited | 1 << link->to, at ? first_link : l,
				   cost + link->ospf_cost, length + listing->second[l]);
	}
}

static void assert_shares(const struct bench *bench, const struct listing *listing, bool even)
{
	for (uint32_t r = 1; r < ROUTERS; r++) {
		const double *weight = listing->by_first_link[r];
		double sum = 0, count = 0;

		for (uint32_t l = 0; l < LINKS; l++) {
			sum += weight[l];
			count += weight[l] > 0;
		}
		for (uint32_t l = 0; l < LINKS; l++)
			assert_near(share_of(bench, bench->network->routers[r].name, l),
				    !weight[l] ? -1
				    : even     ? 1 / count
					       : weight[l] / sum,
				    1e-6);
	}
}

TEST(splits_are_even_until_a_plan_is_in_force_and_then_follow_equation_17)
{
	struct spef_random random = {3};

	for (int round = 0; round < 100; round++) {
		struct bench *bench = bench_new(model_random(&random, ROUTERS, 6, 2));
		double second[LINKS];
		struct listing listing = {.network = bench->network, .second = second};
		struct notice plan;

		for (size_t l = 0; l < LINKS; l++)
			second[l] = 3 * spef_random_unit(&random);
		list_paths(&listing, 0, 1, 0, 0, 0);
		assert_true(update(bench) > 0);
		assert_shares(bench, &listing, true);

		plan = model_plan(bench->network, 1, second);
		model_put_notice(&bench->ospfd.database, 3, SLOT_PLAN_A, &plan);
		assert_int_equal(update(bench), 0);
		assert_shares(bench, &listing, false);
		bench_free(bench);
	}
}

/* r0 - r1 - r2 - r3 - r0, where r1 is nearer than r3. */
static struct bench *square(void)
{
	struct spef_network *network = model_routers(4);

	for (uint32_t r = 0; r < 4; r++)
		model_join(network, r, (r + 1) % 4, 1e9, r == 3 ? 30 : 10);
	return bench_new(network);
}

TEST(ipv6_rides_the_same_sets_but_goes_around_a_plain_router)
{
	struct bench *bench = square();

	update(bench);
	assert_string_equal(set_for(bench, "2001:db8:2::1"), "r2");
	assert_string_equal(set_for(bench, "2001:db8:0::1"), "none");
	database_withdraw(&bench->ospfd.database, notice_key(model_id(1), SLOT_ROUTER, 0, 0), 1);
	database_expire(&bench->ospfd.database, 2);
	update(bench);
	assert_string_equal(set_for(bench, "198.18.0.3"), "r2");
	assert_string_equal(set_for(bench, "2001:db8:2::1"), "r2@ipv6");
	assert_near(share_of(bench, "r2", 0), 1, 0);
	assert_near(share_of(bench, "r2@ipv6", 7), 1, 0);
	bench_free(bench);
}

static void put_external(struct bench *bench, uint32_t router, uint32_t network, uint32_t metric,
			 uint32_t forwarding_address)
{
	struct wire_buffer body = {0};

	wire_put32(&body, network ? IPV4(255, 255, 255, 0) : 0);
	wire_put32(&body, metric);
	wire_put32(&body, forwarding_address);
	wire_put32(&body, 0);
	model_put(&bench->ospfd.database, (struct lsa_key){LSA_EXTERNAL, network, model_id(router)},
		  &body);
	update(bench);
}

TEST(a_prefix_leaves_where_ospf_would_have_it_leave)
{
	const uint32_t type_2 = 1U << 31, network = IPV4(198, 18, 200, 0);
	struct bench *bench = square();

	update(bench);
	assert_string_equal(set_for(bench, "198.19.0.6"), "r1");   /* the subnet of r1 and r2 */
	assert_string_equal(set_for(bench, "198.19.0.2"), "none"); /* our own */
	put_external(bench, 2, 0, type_2 | 20, 0);
	assert_string_equal(set_for(bench, "198.18.200.1"), "r2");
	put_external(bench, 1, 0, type_2 | 20, 0);
	assert_string_equal(set_for(bench, "198.18.200.1"), "r1");
	put_external(bench, 3, 0, type_2 | 19, 0);
	assert_string_equal(set_for(bench, "198.18.200.1"), "r3");
	put_external(bench, 2, 0, 5000, 0);
	assert_string_equal(set_for(bench, "198.18.200.1"), "r2");
	put_external(bench, 1, network, METRIC_UNREACHABLE, 0);
	assert_string_equal(set_for(bench, "198.18.200.1"), "r2");
	put_external(bench, 1, 0, 1, model_id(3));
	assert_string_equal(set_for(bench, "198.18.200.1"), "none");
	bench_free(bench);
}

TEST(linux_forwards_where_the_next_hop_is_on_no_port)
{
	struct bench *bench = square();

	bench->addresses.items[0].port = NULL;
	update(bench);
	assert_string_equal(set_for(bench, "198.18.0.2"), "host");
	assert_string_equal(set_for(bench, "198.18.0.4"), "r3");
	bench_free(bench);
}

TEST(a_dead_neighbour_is_marked_until_it_returns)
{
	struct bench *bench = square();

	for (int dead = 1; dead >= 0; dead--) {
		bench->ospfd.adjacencies[0].dead = dead;
		update(bench);
		assert_int_equal(tables_find_neighbour(&bench->tables, "r1")->dead,
				 dead ? DEAD_BY_BFD : 0);
	}
	bench_free(bench);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			splits_are_even_until_a_plan_is_in_force_and_then_follow_equation_17),
		cmocka_unit_test(ipv6_rides_the_same_sets_but_goes_around_a_plain_router),
		cmocka_unit_test(a_prefix_leaves_where_ospf_would_have_it_leave),
		cmocka_unit_test(linux_forwards_where_the_next_hop_is_on_no_port),
		cmocka_unit_test(a_dead_neighbour_is_marked_until_it_returns),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
