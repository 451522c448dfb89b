#include "unit.h"

#include "base/random.h"
#include "daemon/tables/tables.h"

enum {
	PREFIXES = 600,
};

static struct spef_prefix prefix_number(unsigned n)
{
	struct spef_address address = {{198, 18, n / 3, 0}, SPEF_IPV4};

	return spef_prefix_of(&address, 24 + n % 3);
}

static void commit(struct tables *tables)
{
	tables_begin_commit(tables);
	tables_end_commit(tables);
}

static void check_routes(const struct tables *tables, uint16_t model[PREFIXES][SOURCE_COUNT])
{
	size_t count = 0;

	for (unsigned n = 0; n < PREFIXES; n++) {
		struct spef_prefix prefix = prefix_number(n);
		const struct route *route = route_map_find(&tables->routes, &prefix);
		uint16_t winner = SPEF_SET_NONE;

		for (size_t source = SOURCE_COUNT; source--;)
			if (model[n][source] != SPEF_SET_NONE)
				winner = model[n][source];
		assert_int_equal(route ? route->committed_target : SPEF_SET_NONE, winner);
		count += winner != SPEF_SET_NONE;
	}
	assert_int_equal(tables->routes.count, count);
}

TEST(routes_follow_a_naive_model_through_puts_deletes_and_sweeps)
{
	uint16_t model[PREFIXES][SOURCE_COUNT];
	struct spef_random random = {1};
	struct tables tables;

	tables_init(&tables);
	for (size_t i = 0; i < (size_t)PREFIXES * SOURCE_COUNT; i++)
		model[i / SOURCE_COUNT][i % SOURCE_COUNT] = SPEF_SET_NONE;
	for (int round = 0; round < 300; round++) {
		enum source source = spef_random_below(&random, 3);
		bool sweeps = spef_random_below(&random, 2);

		if (sweeps) {
			tables_mark_stale(&tables, source);
			for (unsigned n = 0; n < PREFIXES; n++)
				model[n][source] = SPEF_SET_NONE;
		}
		for (int change = 0; change < 200; change++) {
			unsigned n = spef_random_below(&random, PREFIXES);
			struct spef_prefix prefix = prefix_number(n);

			model[n][source] = SPEF_SET_HOST + spef_random_below(&random, 3);
			if (model[n][source] == SPEF_SET_NONE)
				tables_delete_route(&tables, source, &prefix);
			else
				tables_put_route(&tables, source, &prefix, model[n][source]);
		}
		if (sweeps)
			tables_sweep(&tables, source);
		commit(&tables);
		check_routes(&tables, model);
	}
	tables_free(&tables);
}

TEST(a_set_lives_while_a_route_uses_it_and_keeps_its_neighbour)
{
	struct spef_prefix prefix = prefix_number(0);
	struct tables tables;

	tables_init(&tables);

	struct member member = {tables_hold_neighbour(&tables, SOURCE_STATIC, "a"), 1};

	tables_put_route(&tables, SOURCE_BGP, &prefix,
			 tables_put_set(&tables, SOURCE_STATIC, "s", &member, 1)->entry.index);
	tables_mark_stale(&tables, SOURCE_STATIC);
	tables_sweep(&tables, SOURCE_STATIC);
	commit(&tables);
	assert_int_equal(tables.sets.count + tables.neighbours.count, 2);
	tables_delete_route(&tables, SOURCE_BGP, &prefix);
	commit(&tables);
	assert_int_equal(tables.sets.count + tables.neighbours.count + tables.routes.count, 0);
	tables_free(&tables);
}

TEST(removing_or_reordering_members_moves_no_other_bucket)
{
	const struct neighbour *before[SPEF_BUCKETS];
	struct tables tables;

	tables_init(&tables);

	struct neighbour *a = tables_hold_neighbour(&tables, SOURCE_PLAN, "a"),
			 *b = tables_hold_neighbour(&tables, SOURCE_PLAN, "b"),
			 *c = tables_hold_neighbour(&tables, SOURCE_PLAN, "c");
	struct set *set = tables_put_set(&tables, SOURCE_PLAN, "s",
					 (struct member[]){{a, 50}, {b, 30}, {c, 20}}, 3);

	for (size_t i = 0; i < SPEF_BUCKETS; i++)
		before[i] = set->members[set->buckets[i]].neighbour;
	commit(&tables);
	tables_put_set(&tables, SOURCE_PLAN, "s", (struct member[]){{a, 5}, {b, 3}, {c, 2}}, 3);
	assert_false(tables.changed);
	tables_put_set(&tables, SOURCE_PLAN, "s", (struct member[]){{c, 2}, {b, 3}, {a, 5}}, 3);
	assert_int_equal(set->moved_buckets, 0);
	tables_put_set(&tables, SOURCE_PLAN, "s", (struct member[]){{c, 20}, {b, 30}}, 2);
	assert_int_equal(set->moved_buckets, 2048);
	for (size_t i = 0; i < SPEF_BUCKETS; i++)
		assert_true(before[i] == a || before[i] == set->members[set->buckets[i]].neighbour);
	assert_int_equal(tables.changed_route_count, 0);
	tables_free(&tables);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(routes_follow_a_naive_model_through_puts_deletes_and_sweeps),
		cmocka_unit_test(a_set_lives_while_a_route_uses_it_and_keeps_its_neighbour),
		cmocka_unit_test(removing_or_reordering_members_moves_no_other_bucket),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
