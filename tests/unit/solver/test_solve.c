#include "networks.h"
#include "solver/routing.h"

static void assert_utilizations(struct spef_goal goal, const double *expected, double tolerance)
{
	struct spef_network *network = figure_1();

	network->goal = goal;

	struct spef_plan *plan = solved(network, NULL);

	assert_int_equal(plan->evidence.status, SPEF_PLAN_OPTIMAL);
	for (size_t e = 0; e < 4; e++)
		assert_near(plan->load[e], expected[e], tolerance);
	spef_plan_free(plan);
	spef_network_free(network);
}

TEST(table_1_has_its_utilizations)
{
	assert_utilizations((struct spef_goal){.beta = 0}, (double[]){1, 0.9, 0, 0}, 1e-8);
	assert_utilizations((struct spef_goal){.beta = 1}, (double[]){2 / 3., 0.9, 1 / 3., 1 / 3.},
			    1e-8);
	assert_utilizations((struct spef_goal){.objective = SPEF_FORTZ_THORUP},
			    (double[]){2 / 3., 0.9, 1 / 3., 1 / 3.}, 1e-8);
	assert_utilizations((struct spef_goal){.beta = 1e4}, (double[]){0.5, 0.9, 0.5, 0.5}, 1e-4);
	assert_utilizations((struct spef_goal){.objective = SPEF_MLU},
			    (double[]){0.5, 0.9, 0.5, 0.5}, 1e-8);
}

TEST(table_1_has_its_prices)
{
	struct spef_network *network = figure_1();
	struct spef_plan *plan = solved(network, NULL);

	for (size_t e = 0; e < 4; e++)
		assert_near(plan->price[e], ((double[]){3, 10, 1.5, 1.5})[e], 1e-7);
	assert_int_equal(plan->first_weight[0], plan->first_weight[2] + plan->first_weight[3]);
	assert_near(plan->utility, log(0.1 / 3 * 4 / 9), 1e-8);
	spef_plan_free(plan);
	spef_network_free(network);
}

/* One price equals the sum of two: (1 - u)^-β = 2 u^-β. This is the paper's Fig. 3. */
TEST(every_beta_follows_the_closed_form)
{
	static const double betas[] = {0.01, 0.1, 0.5, 1.5, 2, 2.6, 5, 20, 100, 1000};

	for (size_t i = 0; i < SPEF_COUNT_OF(betas); i++) {
		double u = 1 / (1 + pow(2, -1 / betas[i]));

		assert_utilizations((struct spef_goal){.beta = betas[i]},
				    (double[]){u, 0.9, 1 - u, 1 - u}, 1e-6);
	}
}

static void assert_first_takes(struct spef_network *network, struct spef_goal goal, double expected)
{
	network->goal = goal;

	struct spef_plan *plan = solved(network, NULL);

	assert_near(plan->load[0], expected, 1e-6);
	spef_plan_free(plan);
}

TEST(q_weighs_parallel_links)
{
	struct spef_network *network = network_of(2);

	spef_network_add_link(network,
			      (struct spef_link){0, 1, .capacity = 4, .delay = 2e-3, .q = 1});
	spef_network_add_link(network,
			      (struct spef_link){0, 1, .capacity = 1, .delay = 1e-3, .q = 0.5});
	add_demand(network, 0, 1, 4);
	assert_first_takes(network, (struct spef_goal){.q = SPEF_Q_ONE, .beta = 1}, 3.5);
	assert_first_takes(network, (struct spef_goal){.q = SPEF_Q_CAPACITY, .beta = 2}, 10 / 3.);
	assert_first_takes(network, (struct spef_goal){.q = SPEF_Q_DELAY, .beta = 0}, 3);
	assert_first_takes(network, (struct spef_goal){.q = SPEF_Q_LINK, .beta = 1}, 10 / 3.);
	spef_network_free(network);
}

static void assert_refused(struct spef_network *network, enum spef_status status, const char *words)
{
	struct spef_plan *plan = NULL;
	struct spef_error error;

	assert_int_equal(spef_solve(network, NULL, &plan, &error), status);
	assert_null(plan);
	assert_contains(error.message, words);
	spef_network_free(network);
}

TEST(demands_that_do_not_fit_name_the_links_and_the_scale)
{
	struct spef_network *network = figure_1();

	network->demands[0].rate = 2.5;
	assert_refused(network, SPEF_DOES_NOT_FIT,
		       "fills r1 -> r3, r1 -> r2, r2 -> r3 to 125%; the largest scale that fits is "
		       "0.799999");
	network = figure_1();
	network->goal.objective = SPEF_MLU;
	network->demands[1].rate = 2;
	assert_refused(network, SPEF_DOES_NOT_FIT,
		       "fills r3 -> r4 to 200%; the largest scale that fits is 0.5");
	network = figure_1();
	add_demand(network, 3, 0, 0.1);
	assert_refused(network, SPEF_DOES_NOT_FIT, "no path for the demand r4 -> r1");
}

TEST(only_a_smooth_goal_refuses_links_that_are_exactly_full)
{
	static const struct spef_goal goals[] = {
		{.beta = 0}, {.objective = SPEF_MLU}, {.objective = SPEF_FORTZ_THORUP}};
	struct spef_network *network = figure_1();

	network->demands[0].rate = 2;
	for (size_t i = 0; i < SPEF_COUNT_OF(goals); i++)
		assert_first_takes(network, goals[i], 1);
	network->goal = (struct spef_goal){.beta = 1};
	assert_refused(network, SPEF_DOES_NOT_FIT, "to 100%");
}

TEST(bad_networks_are_refused)
{
	struct spef_network *network = figure_1();

	network->links[2].capacity = 0;
	assert_refused(network, SPEF_BAD_INPUT, "link r1 -> r2 has no capacity");
	network = figure_1();
	network->goal.q = SPEF_Q_LINK;
	assert_refused(network, SPEF_BAD_INPUT, "link r1 -> r3 has no q");
	network = figure_1();
	network->demands[0].rate = NAN;
	assert_refused(network, SPEF_BAD_INPUT, "demand r1 -> r3");
	assert_refused(network_of(SPEF_SOLVE_MAX_ROUTERS + 1), SPEF_BAD_INPUT,
		       "limits are 2000 and 10000");
}

TEST(networks_with_nothing_to_choose_still_get_weights)
{
	struct spef_network *network = network_of(0);

	spef_plan_free(solved(network, NULL));
	spef_network_free(network);

	network = network_of(4);
	add_duplex(network, 0, 1, 1e9);
	add_duplex(network, 1, 2, 1e10);
	add_duplex(network, 2, 0, 1e10);
	for (enum spef_objective objective = SPEF_UTILITY; objective <= SPEF_FORTZ_THORUP;
	     objective++) {
		network->goal.objective = objective;

		struct spef_plan *plan = solved(network, NULL);

		assert_int_equal(plan->evidence.status, SPEF_PLAN_OPTIMAL);
		assert_near(plan->first_weight[0], 10.0 * plan->first_weight[2], 5);
		assert_true(plan->max_utilization == 0);
		spef_plan_free(plan);
	}
	spef_network_free(network);
}

TEST(weights_that_cannot_be_exact_are_not_called_optimal)
{
	struct spef_network *network = figure_1();

	network->demands[0].rate = 0.9;

	struct spef_plan *exact =
		solved(network, &(struct spef_solve_options){.max_first_weight = 3});
	struct spef_plan *plan =
		solved(network, &(struct spef_solve_options){.max_first_weight = 1});

	assert_int_equal(exact->evidence.status, SPEF_PLAN_OPTIMAL);
	assert_int_equal(plan->evidence.status, SPEF_PLAN_APPROXIMATE);
	assert_near(plan->load[0], 0.9, 1e-12);
	assert_near(plan->evidence.load_error, 0.9 - exact->load[0], 1e-6);
	assert_near(plan->evidence.cost - plan->evidence.lower_bound,
		    exact->utility - plan->utility, 1e-6);
	spef_plan_free(plan);
	spef_plan_free(exact);
	spef_network_free(network);
}

static bool cancel_at_once(const struct spef_progress *progress, void *calls)
{
	++*(unsigned *)calls;
	return false;
}

TEST(a_solve_can_be_cancelled_or_run_out_of_time)
{
	struct spef_network *network = backbone(12, 0.5);
	struct spef_plan *best = solved(network, NULL), *plan = NULL;
	struct spef_error error;
	unsigned calls = 0;

	assert_int_equal(spef_solve(network,
				    &(struct spef_solve_options){.progress = cancel_at_once,
								 .context = &calls},
				    &plan, &error),
			 SPEF_FAILED);
	assert_int_equal(calls, 1);
	assert_null(plan);

	plan = solved(network, &(struct spef_solve_options){.time_limit = 1e-9});
	assert_int_equal(plan->evidence.status, SPEF_PLAN_TIME_LIMIT);
	assert_true(plan->evidence.lower_bound <= best->evidence.cost);
	assert_true(plan->evidence.cost > best->evidence.cost);
	spef_plan_free(plan);
	spef_plan_free(best);
	spef_network_free(network);
}

static void keep_last_duals(const struct spef_paper_step *step, void *duals)
{
	((double *)duals)[step->algorithm - 1] = step->dual;
}

TEST(the_papers_algorithms_converge_on_its_example)
{
	struct spef_network *network = figure_1();
	double duals[2] = {0};
	struct spef_paper_method paper = {.shrinking_steps = true,
					  .iterations = 20000,
					  .trace = keep_last_duals,
					  .context = duals};
	struct spef_plan *plan = solved(network, &(struct spef_solve_options){.paper = &paper});

	assert_near(plan->price[0], 3, 0.01);
	assert_near(plan->load[0], 2 / 3., 0.01);
	assert_near(duals[0], log(4 / 27.), 0.01);
	assert_near(duals[1], log(3) - 2 * log(2) / 3, 0.01);
	spef_plan_free(plan);
	spef_network_free(network);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(table_1_has_its_utilizations),
		cmocka_unit_test(table_1_has_its_prices),
		cmocka_unit_test(every_beta_follows_the_closed_form),
		cmocka_unit_test(q_weighs_parallel_links),
		cmocka_unit_test(demands_that_do_not_fit_name_the_links_and_the_scale),
		cmocka_unit_test(only_a_smooth_goal_refuses_links_that_are_exactly_full),
		cmocka_unit_test(bad_networks_are_refused),
		cmocka_unit_test(networks_with_nothing_to_choose_still_get_weights),
		cmocka_unit_test(weights_that_cannot_be_exact_are_not_called_optimal),
		cmocka_unit_test(a_solve_can_be_cancelled_or_run_out_of_time),
		cmocka_unit_test(the_papers_algorithms_converge_on_its_example),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
