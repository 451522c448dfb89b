#include "unit.h"

#include "base/random.h"
#include "buckets/buckets.h"

static size_t random_shares(struct spef_random *random, double *shares)
{
	size_t count = 1 + spef_random_below(random, SPEF_MAX_MEMBERS);
	double scale = pow(10, (double)spef_random_below(random, 24) - 12);

	for (size_t m = 0; m < count; m++)
		shares[m] = m && !spef_random_below(random, 5)
				    ? 0
				    : scale * pow(spef_random_unit(random) + 1e-3, 4);
	return count;
}

TEST(awkward_ratios_get_their_own_shares)
{
	uint32_t quotas[3];

	spef_buckets_apportion((double[]){54, 46}, 2, quotas);
	assert_memory_equal(quotas, ((uint32_t[]){2212, 1884}), 8);
	spef_buckets_apportion((double[]){50, 30, 20}, 3, quotas);
	assert_memory_equal(quotas, ((uint32_t[]){2048, 1229, 819}), 12);
	spef_buckets_apportion((double[]){11, 45}, 2, quotas);
	assert_memory_equal(quotas, ((uint32_t[]){805, 3291}), 8);
	spef_buckets_apportion((double[]){99.5, 0, 0.5}, 3, quotas);
	assert_memory_equal(quotas, ((uint32_t[]){4076, 0, 20}), 12);
}

TEST(an_update_is_within_one_bucket_and_moves_only_what_must_move)
{
	struct spef_random random = {1};
	uint8_t buckets[SPEF_BUCKETS], before[SPEF_BUCKETS];

	memset(buckets, SPEF_NO_MEMBER, sizeof buckets);
	for (int round = 0; round < 500; round++) {
		double shares[SPEF_MAX_MEMBERS], total = 0;
		size_t count = random_shares(&random, shares), changed = 0, needed = 0;
		int had[256] = {0}, has[256] = {0};

		memcpy(before, buckets, sizeof before);

		size_t moved = spef_buckets_update(buckets, shares, count);

		for (size_t b = 0; b < SPEF_BUCKETS; b++) {
			assert_in_range(buckets[b], 0, count - 1);
			had[before[b]]++;
			has[buckets[b]]++;
			changed += before[b] != buckets[b];
		}
		for (size_t m = 0; m < count; m++)
			total += shares[m];
		for (size_t m = 0; m < count; m++) {
			assert_near(has[m], SPEF_BUCKETS * shares[m] / total,
				    shares[m] > 0 ? 0.999999 : 0);
			needed += has[m] > had[m] ? has[m] - had[m] : 0;
		}
		assert_int_equal(changed, needed);
		assert_int_equal(moved, needed);
		assert_int_equal(spef_buckets_update(buckets, shares, count), 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(awkward_ratios_get_their_own_shares),
		cmocka_unit_test(an_update_is_within_one_bucket_and_moves_only_what_must_move),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
