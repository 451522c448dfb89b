/* Solving again: after a change of demands, a failure, or with plain OSPF routers. */
#include "networks.h"
#include "solver/baselines.h"
#include "solver/failures.h"
#include "solver/routing.h"

static void jitter(struct spef_network *network, double part, uint64_t seed)
{
	struct spef_random random = {seed};

	for (size_t d = 0; d < network->demand_count; d++)
		network->demands[d].rate *= 1 + part * (2 * spef_random_unit(&random) - 1);
}

static void assert_same_loads(const struct spef_network *network, const struct spef_plan *a,
			      const struct spef_plan *b)
{
	for (size_t e = 0; e < network->link_count; e++)
		assert_near(a->load[e], b->load[e], 1e-5 * network->links[e].capacity);
}

static void check_small_change(uint32_t routers, struct spef_goal goal)
{
	struct spef_network *network = backbone(routers, 0.8);

	network->goal = goal;

	struct spef_plan *before = solved(network, NULL);

	jitter(network, 0.05, 1);

	struct spef_plan *cold = solved(network, NULL);
	struct spef_plan *kept = solved(
		network, &(struct spef_solve_options){.previous = before, .keep_tolerance = 0.01});
	struct spef_plan *exact = solved(network, &(struct spef_solve_options){.previous = before});

	assert_in_range(kept->evidence.status, SPEF_PLAN_OPTIMAL, SPEF_PLAN_WITHIN_TOLERANCE);
	assert_memory_equal(kept->first_weight, before->first_weight,
			    network->link_count * sizeof(uint32_t));
	assert_true(kept->evidence.gap <= 0.01);
	assert_true(1 - cold->evidence.cost / kept->evidence.cost <= kept->evidence.gap + 1e-8);
	assert_int_equal(exact->evidence.status, SPEF_PLAN_OPTIMAL);
	assert_near(exact->evidence.cost / cold->evidence.cost, 1, 1e-6);
	if (goal.beta > 0) {
		assert_same_loads(network, exact, cold);
		assert_true(exact->evidence.changed_first_weights < network->link_count / 2);
		assert_true(kept->evidence.flow_iterations < cold->evidence.flow_iterations);
	}
	spef_plan_free(before);
	spef_plan_free(cold);
	spef_plan_free(kept);
	spef_plan_free(exact);
	spef_network_free(network);
}

TEST(a_small_change_keeps_the_first_weights)
{
	check_small_change(12, (struct spef_goal){.beta = 1});
	check_small_change(64, (struct spef_goal){.beta = 1});
	check_small_change(12, (struct spef_goal){.beta = 3});
	check_small_change(12, (struct spef_goal){.beta = 0});
	check_small_change(12, (struct spef_goal){.objective = SPEF_FORTZ_THORUP});
	check_small_change(12, (struct spef_goal){.objective = SPEF_MLU});
}

TEST(a_large_change_moves_them_unless_the_tolerance_is_infinite)
{
	struct spef_network *network = figure_1();

	network->demands[0].rate = 0.3;

	struct spef_plan *before = solved(network, NULL);

	network->demands[0].rate = 1.2;

	struct spef_plan *moved = solved(
		network, &(struct spef_solve_options){.previous = before, .keep_tolerance = 0.01});
	struct spef_plan *held =
		solved(network, &(struct spef_solve_options){.previous = before,
							     .keep_tolerance = INFINITY});

	assert_near(moved->load[0], 2.2 / 3, 1e-7);
	assert_int_equal(moved->evidence.changed_first_weights, 1);
	assert_near(held->load[0], 1.2, 1e-12);
	assert_int_equal(held->evidence.changed_first_weights, 0);
	assert_int_equal(held->evidence.status, SPEF_PLAN_APPROXIMATE);
	spef_plan_free(before);
	spef_plan_free(moved);
	spef_plan_free(held);
	spef_network_free(network);
}

TEST(a_previous_plan_of_nonsense_does_no_harm)
{
	for (unsigned seed = 0; seed < 30; seed++) {
		struct spef_network *network = random_network(seed, 15);
		struct spef_random random = {seed};

		load_to(network, 0.9);

		struct spef_plan *cold = solved(network, NULL), *previous = spef_plan_copy(cold);

		for (size_t e = 0; e < network->link_count; e++) {
			previous->first_weight[e] =
				spef_random_below(&random, seed % 3 ? 65535 : 4) + seed % 2;
			previous->second_weight[e] =
				seed % 5 ? 1e3 * spef_random_unit(&random) : NAN;
			previous->price[e] *=
				seed % 7 ? pow(10, 8 * spef_random_unit(&random)) : -1;
		}

		struct spef_plan *plan =
			solved(network, &(struct spef_solve_options){.previous = previous,
								     .keep_tolerance = 1e-13});

		assert_int_equal(plan->evidence.status, SPEF_PLAN_OPTIMAL);
		assert_near(plan->utility / cold->utility, 1, 1e-6);
		spef_plan_free(plan);
		spef_plan_free(previous);
		spef_plan_free(cold);
		spef_network_free(network);
	}
}

TEST(best_effort_routes_what_it_can)
{
	struct spef_network *network = figure_1();
	bool down[4] = {[1] = true};
	struct spef_solve_options options = {
		.best_effort = true, .down = down, .keep_tolerance = 1e-3};

	network->demands[0].rate = 3;

	struct spef_plan *plan = solved(network, &options);

	assert_int_equal(plan->evidence.status, SPEF_PLAN_OVERLOADED);
	assert_near(plan->load[0], 1.5, 1e-7);
	assert_near(plan->load[1], 0, 0);
	assert_in_range(plan->first_weight[1], 1, 65535);
	assert_near(plan->evidence.largest_scale, 2 / 3., 1e-7);
	assert_int_equal(plan->evidence.unreachable_demands, 1);
	assert_near(plan->evidence.unreachable_rate, 0.9, 0);

	options.previous = plan;
	network->demands[0].rate = 4;

	struct spef_plan *worse = solved(network, &options);

	assert_int_equal(worse->evidence.status, SPEF_PLAN_OVERLOADED);
	assert_near(worse->max_utilization, 2, 1e-7);
	assert_int_equal(worse->evidence.changed_first_weights, 0);

	network->demands[0].rate = 1;

	struct spef_plan *recovered = solved(network, &options);

	assert_int_equal(recovered->evidence.status, SPEF_PLAN_OPTIMAL);
	assert_near(recovered->load[0], 2 / 3., 1e-7);
	spef_plan_free(recovered);
	spef_plan_free(worse);
	spef_plan_free(plan);
	spef_network_free(network);
}

static struct spef_network *without(const struct spef_network *network,
				    const struct spef_failure *failure)
{
	struct spef_network *rest = spef_network_copy(network);

	rest->link_count = 0;
	for (size_t e = 0; e < network->link_count; e++)
		if (e != failure->link && e != failure->reverse)
			spef_network_add_link(rest, network->links[e]);
	return rest;
}

TEST(a_failure_is_the_network_without_that_link)
{
	struct spef_network *network = backbone(10, 0.7);
	struct spef_plan *plan = solved(network, NULL);
	struct spef_error error;
	size_t count;
	struct spef_failure *failures = spef_failures_list(network, &count);

	assert_int_equal(count, network->link_count / 2);
	for (struct spef_failure *failure = failures; failure < failures + count; failure++) {
		struct spef_network *rest = without(network, failure);
		struct spef_plan *fresh =
			solved(rest, &(struct spef_solve_options){.best_effort = true});
		uint32_t first[40];
		double second[40], load[40];

		for (size_t e = 0; e < rest->link_count; e++) {
			first[e] = plan->first_weight[e < failure->link ? e : e + 2];
			second[e] = plan->second_weight[e < failure->link ? e : e + 2];
		}
		spef_route_demands(rest, &(struct spef_weights){.first = first, .second = second},
				   load);
		spef_failure_route(network, plan, failure);
		assert_ok(spef_failure_solve(network, plan, NULL, failure, &error), &error);
		assert_near(failure->max_utilization, spef_max_utilization(rest, load), 1e-12);
		assert_near(failure->solved_max_utilization, fresh->max_utilization, 1e-5);
		assert_int_equal(failure->solved_status, fresh->evidence.status);
		spef_plan_free(fresh);
		spef_network_free(rest);
	}
	free(failures);
	spef_plan_free(plan);
	spef_network_free(network);
}

TEST(one_plain_router_on_a_single_path_costs_nothing)
{
	struct spef_network *network = figure_1();

	network->links[3].ospf_cost = 10;

	struct spef_plan *plan =
		solved(network,
		       &(struct spef_solve_options){.plain = (bool[]){false, true, false, false}});

	assert_int_equal(plan->first_weight[3], 10);
	assert_near(plan->load[0], 2 / 3., 1e-5);
	assert_int_equal(plan->evidence.status, SPEF_PLAN_OPTIMAL);
	spef_plan_free(plan);
	spef_network_free(network);
}

TEST(plain_routers_keep_their_costs_and_split_evenly)
{
	struct spef_network *network = backbone(12, 0.5);
	bool plain[12] = {[2] = true, [5] = true, [9] = true};
	double load[48];

	for (size_t e = 0; e < network->link_count; e++)
		network->links[e].ospf_cost = 4e11 / network->links[e].capacity;

	struct spef_plan *ideal = solved(network, NULL);
	struct spef_plan *plan = solved(network, &(struct spef_solve_options){.plain = plain});

	spef_route_demands(
		network,
		&(struct spef_weights){plan->first_weight, plan->second_weight, NULL, plain}, load);
	for (size_t e = 0; e < network->link_count; e++) {
		assert_near(plan->load[e], load[e], 0);
		if (plain[network->links[e].from])
			assert_int_equal(plan->first_weight[e], network->links[e].ospf_cost);
	}
	assert_true(spef_baseline_loads(network, SPEF_FILE_COSTS, NULL, load));
	print_message("costs: %.4f with no plain router, %.4f with three, %.4f with all\n",
		      ideal->evidence.cost, plan->evidence.cost, spef_cost(network, load));
	assert_true(plan->evidence.cost < spef_cost(network, load));
	assert_near(plan->evidence.lower_bound, ideal->evidence.cost, 1e-8);
	spef_plan_free(plan);
	spef_plan_free(ideal);
	spef_network_free(network);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_small_change_keeps_the_first_weights),
		cmocka_unit_test(a_large_change_moves_them_unless_the_tolerance_is_infinite),
		cmocka_unit_test(a_previous_plan_of_nonsense_does_no_harm),
		cmocka_unit_test(best_effort_routes_what_it_can),
		cmocka_unit_test(a_failure_is_the_network_without_that_link),
		cmocka_unit_test(one_plain_router_on_a_single_path_costs_nothing),
		cmocka_unit_test(plain_routers_keep_their_costs_and_split_evenly),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
