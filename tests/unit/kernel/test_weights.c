#include "../unit.h"

#include "base/random.h"
#include "buckets/buckets.h"
#include "buckets/kernel_weights.h"

TEST(small_ratios_are_exact)
{
	unsigned weights[3];

	spef_kernel_weights((double[]){11.0 / 56, 45.0 / 56}, 2, weights);
	assert_memory_equal(weights, ((unsigned[]){11, 45}), 2 * sizeof *weights);
	spef_kernel_weights((double[]){0.5, 0.3, 0.2}, 3, weights);
	assert_memory_equal(weights, ((unsigned[]){5, 3, 2}), 3 * sizeof *weights);
	spef_kernel_weights((double[]){1e-12}, 1, weights);
	assert_int_equal(weights[0], 1);
}

TEST(any_shares_come_within_a_third_of_a_point)
{
	struct spef_random random = {1};

	for (int trial = 0; trial < 2000; trial++) {
		size_t count = 1 + spef_random_below(&random, trial % 10 ? 4 : SPEF_MAX_MEMBERS);
		double shares[SPEF_MAX_MEMBERS], share_sum = 0, weight_sum = 0;
		unsigned weights[SPEF_MAX_MEMBERS];

		for (size_t m = 0; m < count; m++)
			share_sum += shares[m] = 0.01 + spef_random_unit(&random);
		spef_kernel_weights(shares, count, weights);
		for (size_t m = 0; m < count; m++) {
			assert_in_range(weights[m], 1, 256);
			weight_sum += weights[m];
		}
		for (size_t m = 0; m < count; m++)
			assert_near(weights[m] / weight_sum, shares[m] / share_sum, 0.0033);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(small_ratios_are_exact),
		cmocka_unit_test(any_shares_come_within_a_third_of_a_point),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
