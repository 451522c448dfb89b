/* The LPM on a full Internet table, against binary search in the sorted prefixes. */
#include "rig.h"

enum {
	SETS = 300,
	MOST_PREFIXES = 1 << 21,
};

static struct rig rig;
static struct spef_route routes[MOST_PREFIXES];
static size_t route_count;

static int compare(const void *a, const void *b)
{
	return spef_prefix_compare(a, b);
}

static void read_table(void)
{
	char line[64];

	setenv("TABLE", corpus_path("prefixes/internet.txt.gz"), 1);

	FILE *table = popen("gzip -dc \"$TABLE\"", "r");

	assert_non_null(table);
	while (route_count < MOST_PREFIXES && fscanf(table, "%63s", line) == 1) {
		routes[route_count] = (struct spef_route){prefix(line), route_count % SETS};
		route_count++;
	}
	assert_int_equal(pclose(table), 0);
	qsort(routes, route_count, sizeof *routes, compare);
}

/* The nearest earlier route that holds each one, or itself. */
static size_t *find_parents(void)
{
	size_t *parents = spef_alloc(route_count, sizeof *parents);

	for (size_t i = 1; i < route_count; i++) {
		size_t parent = i - 1;

		while (!spef_prefix_contains(&routes[parent].prefix, &routes[i].prefix.address) &&
		       parents[parent] != parent)
			parent = parents[parent];
		parents[i] = spef_prefix_contains(&routes[parent].prefix, &routes[i].prefix.address)
				     ? parent
				     : i;
	}
	return parents;
}

static uint16_t search(const size_t *parents, const struct spef_address *address)
{
	struct spef_prefix host = {*address, spef_family_bits(address->family)};
	size_t last = 0;

	for (size_t step = MOST_PREFIXES; step; step /= 2)
		if (last + step < route_count && compare(&routes[last + step], &host) <= 0)
			last += step;
	for (;; last = parents[last]) {
		if (routes[last].set != SPEF_SET_NONE &&
		    spef_prefix_contains(&routes[last].prefix, address))
			return routes[last].set;
		if (parents[last] == last)
			return SPEF_SET_NONE;
	}
}

/* An address in each prefix, and one that is as likely to be just outside it. */
static void check_every_prefix(struct spef_random *random, const size_t *parents)
{
	for (size_t i = 0; i < 2 * route_count; i++) {
		const struct spef_prefix *near = &routes[i / 2].prefix;
		struct spef_address address = random_address_in(
			random, spef_prefix_of(&near->address, near->length - i % 2));

		if (lpm_lookup(&rig.tables->lpm, address.family, address.bytes) !=
		    search(parents, &address))
			fail_msg("wrong set for %s", spef_address_text(&address).text);
	}
}

TEST(both_families_agree_before_and_after_a_third_is_deleted)
{
	struct spef_random random = {1};

	read_table();
	assert_true(route_count > 1000000);
	rig_open(&rig, (struct spef_dataplane_config){0}, 0);
	for (unsigned id = 0; id < SETS; id++)
		put_set(&rig, SET(id, 1));
	for (size_t i = 0; i < route_count; i++)
		put_route(&rig, routes[i].prefix, routes[i].set);
	commit(&rig);

	size_t *parents = find_parents();

	check_every_prefix(&random, parents);
	for (size_t i = 0; i < route_count; i++)
		if (spef_random_below(&random, 3) == 0) {
			delete_route(&rig, routes[i].prefix);
			routes[i].set = SPEF_SET_NONE;
		}
	commit(&rig);
	check_every_prefix(&random, parents);
	free(parents);
	rig_close(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(both_families_agree_before_and_after_a_third_is_deleted),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
