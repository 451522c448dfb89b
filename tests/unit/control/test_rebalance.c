#include "unit.h"

#include "base/memory.h"
#include "base/random.h"
#include "buckets/rebalance.h"

enum {
	FLOWS = 10000,
	MEMBERS = 3,
};

static const double shares[MEMBERS] = {0.5, 0.3, 0.2};
static const struct spef_rebalance_limits limits = {.tolerance = 0.0025, .max_moves = 16};

struct model {
	struct spef_random random;
	struct spef_rebalance state;
	uint8_t buckets[SPEF_BUCKETS];
	uint16_t bucket_of_flow[FLOWS];
	double load[SPEF_BUCKETS]; /* sums to 1 */
};

static struct model *zipf_model(uint64_t seed)
{
	struct model *model = spef_alloc(1, sizeof *model);
	double harmonic = 0;

	model->random.state = seed;
	spef_buckets_update(model->buckets, shares, MEMBERS);
	for (size_t f = 0; f < FLOWS; f++)
		harmonic += 1.0 / (double)(f + 1);
	for (size_t f = 0; f < FLOWS; f++) {
		model->bucket_of_flow[f] = spef_random_below(&model->random, SPEF_BUCKETS);
		model->load[model->bucket_of_flow[f]] += 1 / harmonic / (double)(f + 1);
	}
	return model;
}

static double true_error(const struct model *model)
{
	double carried[MEMBERS] = {0}, error = 0;

	for (size_t b = 0; b < SPEF_BUCKETS; b++)
		carried[model->buckets[b]] += model->load[b];
	for (size_t m = 0; m < MEMBERS; m++)
		error = fmax(error, fabs(carried[m] - shares[m]));
	return error;
}

/*
 * Rounds of that many full-size packets, each bucket's count with the variance of a Poisson draw.
 */
static size_t play(struct model *model, int rounds, double packets)
{
	uint64_t bytes[SPEF_BUCKETS];
	size_t moves = 0;

	while (rounds--) {
		for (size_t b = 0; b < SPEF_BUCKETS; b++) {
			double mean = packets * model->load[b],
			       noise = sqrt(12 * mean) * (spef_random_unit(&model->random) - 0.5);

			bytes[b] = (uint64_t)(1500 * fmax(0, mean + noise));
		}
		moves += spef_rebalance(&model->state, &limits, bytes, shares, MEMBERS,
					model->buckets);
	}
	return moves;
}

TEST(zipf_flows_are_balanced_with_few_moves_and_then_rest)
{
	double error_before = 0, error_after = 0;

	for (uint64_t seed = 1; seed <= 20; seed++) {
		struct model *model = zipf_model(seed);
		uint32_t counts[MEMBERS], quotas[MEMBERS];
		uint8_t before[SPEF_BUCKETS];
		size_t moved_flows = 0;

		memcpy(before, model->buckets, sizeof before);
		error_before += true_error(model);
		play(model, 10, 1e6);
		error_after += true_error(model);
		assert_true(true_error(model) < 0.005);
		for (size_t f = 0; f < FLOWS; f++)
			moved_flows += before[model->bucket_of_flow[f]] !=
				       model->buckets[model->bucket_of_flow[f]];
		assert_in_range(moved_flows, 0, FLOWS / 50 - 1);
		spef_buckets_count(model->buckets, MEMBERS, counts);
		spef_buckets_apportion(shares, MEMBERS, quotas);
		assert_memory_equal(counts, quotas, sizeof counts);
		assert_int_equal(play(model, 50, 1e6), 0);
		free(model);
	}
	assert_true(error_before > 5 * error_after);
}

TEST(noise_in_light_traffic_moves_nothing)
{
	struct model *model = zipf_model(1);

	for (size_t b = 0; b < SPEF_BUCKETS; b++)
		model->load[b] = 1.0 / SPEF_BUCKETS;
	assert_int_equal(play(model, 500, 10000), 0);
	free(model);
}

TEST(a_flow_larger_than_any_share_is_not_passed_around)
{
	struct model *model = zipf_model(2);

	for (size_t b = 0; b < SPEF_BUCKETS; b++)
		model->load[b] *= 0.2;
	model->load[SPEF_BUCKETS - 1] += 0.8;
	assert_int_equal(model->buckets[SPEF_BUCKETS - 1], 2);
	play(model, 100, 1e6);
	assert_int_equal(model->buckets[SPEF_BUCKETS - 1], 0);
	assert_int_equal(play(model, 100, 1e6), 0);
	free(model);
}

TEST(a_paused_bucket_moves_before_a_busy_one_and_moves_are_capped)
{
	const struct spef_rebalance_limits one_move = {.tolerance = 0.0025, .max_moves = 1};
	static struct spef_rebalance memory;
	uint64_t bytes[SPEF_BUCKETS] = {[0] = 7e9, [1] = 1e9, [2] = 1e9, [3] = 1e9, [4095] = 3e9};
	uint8_t buckets[SPEF_BUCKETS] = {0};

	spef_buckets_update(buckets, (double[]){0.5, 0.5}, 2);
	for (int round = 0; round < 2; round++)
		assert_int_equal(
			spef_rebalance(&memory, &one_move, bytes, (double[]){0.5, 0.5}, 2, buckets),
			0);
	bytes[2] = 0;
	/* The second is an empty bucket that goes the other way. */
	assert_int_equal(
		spef_rebalance(&memory, &one_move, bytes, (double[]){0.5, 0.5}, 2, buckets), 2);
	assert_memory_equal(buckets, ((uint8_t[]){0, 0, 1, 0}), 4);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(zipf_flows_are_balanced_with_few_moves_and_then_rest),
		cmocka_unit_test(noise_in_light_traffic_moves_nothing),
		cmocka_unit_test(a_flow_larger_than_any_share_is_not_passed_around),
		cmocka_unit_test(a_paused_bucket_moves_before_a_busy_one_and_moves_are_capped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
