/*
 * Workers forward while the main thread updates the tables. It is also run under ThreadSanitizer.
 */
#include "rig.h"

#include <pthread.h>
#include <unistd.h>

#include <rte_rcu_qsbr.h>

enum {
	ROUNDS = 300,
	BURST = 32,
	COVER_SET = 0,	/* ports 0 to 2 */
	SHADOW_SET = 1, /* port 3: its routes are always hidden by longer ones */
	FIRST_SPARE_SET = 2,
};

struct reader {
	pthread_t thread;
	unsigned number;
	struct frame frames[BURST];
	_Atomic uint64_t forwarded;
	uint64_t astray;
};

static struct rig rig;
static struct reader readers[RIG_WORKERS];
static atomic_bool must_stop;

/* Addresses under two short prefixes, the second inside the first, and under some long ones. */
static const char *const layers[][3] = {
	{"198.18.0.0/17", "198.18.0.0/22", "198.18.0.0/27"},
	{"2001:db8::/33", "2001:db8::/50", "2001:db8::/90"},
};

static void *forward_until_stopped(void *argument)
{
	struct reader *reader = argument;
	struct spef_dataplane_config config = rig.config;
	struct spef_random random = {reader->number};
	struct fate fates[BURST];

	config.simd = reader->number ? widest_simd() : SPEF_SIMD_PORTABLE;

	struct path *path = path_new(rig.tables, &config, reader->number);

	while (!must_stop) {
		for (unsigned i = 0; i < BURST; i++) {
			struct spef_prefix within = prefix(layers[i % 2][1 + i / 2 % 2]);
			struct spef_flow flow = random_flow(&random, within.address.family);

			flow.destination = random_address_in(&random, within);
			make_frame(&reader->frames[i], flow, 64);
		}
		rte_rcu_qsbr_thread_online(rig.tables->readers, reader->number);
		forward_on(path, &rig.ingress, reader->frames, BURST, fates);
		rte_rcu_qsbr_thread_offline(rig.tables->readers, reader->number);
		for (unsigned i = 0; i < BURST; i++)
			reader->astray +=
				fates[i].outcome != OUTCOME_FORWARDED || fates[i].port > 2;
		reader->forwarded += BURST;
	}
	free(path);
	return NULL;
}

/* Sent in the order that would misroute, were each update shown to the workers as it came. */
static void add_layers(uint16_t set)
{
	put_set(&rig, SET(set, 1, 1, 1));
	for (unsigned family = 0; family < 2; family++) {
		put_route(&rig, prefix(layers[family][0]), SHADOW_SET);
		put_route(&rig, prefix(layers[family][1]), set);
		put_route(&rig, prefix(layers[family][2]), SPEF_SET_DISCARD);
		put_route(&rig, prefix(layers[family][2]), COVER_SET);
	}
	commit(&rig);
}

static void remove_layers(uint16_t set)
{
	for (unsigned family = 0; family < 2; family++)
		for (unsigned layer = 3; layer-- > 0;)
			delete_route(&rig, prefix(layers[family][layer]));
	delete_id(&rig, SPEF_DELETE_SET, set);
	commit(&rig);
}

static void await_traffic(void)
{
	for (unsigned i = 0; i < RIG_WORKERS; i++)
		for (uint64_t before = readers[i].forwarded; readers[i].forwarded == before;)
			usleep(1);
}

TEST(no_frame_is_lost_or_misrouted_during_updates)
{
	struct spef_set_counters_message counters;
	uint64_t bytes[SPEF_BUCKETS];

	rig_open(&rig, (struct spef_dataplane_config){.rebalance = true}, 0);
	put_set(&rig, SET(SHADOW_SET, 0, 0, 0, 1));
	route_everything(&rig, SET(COVER_SET, 1, 1, 1));
	for (unsigned i = 0; i < RIG_WORKERS; i++) {
		readers[i].number = i;
		assert_int_equal(pthread_create(&readers[i].thread, NULL, forward_until_stopped,
						&readers[i]),
				 0);
	}
	for (unsigned round = 0; round < ROUNDS; round++) {
		if (round % 10 == 0)
			await_traffic();
		add_layers(FIRST_SPARE_SET + round % 2);
		set_carrier(&rig, round % 3, false);
		route_everything(&rig, SET(COVER_SET, 1 + round % 7, 2, 3));
		set_read_counters(rig.tables->sets[COVER_SET], &counters);
		set_read_bucket_bytes(rig.tables->sets[COVER_SET], bytes);
		set_carrier(&rig, round % 3, true);
		remove_layers(FIRST_SPARE_SET + round % 2);
	}
	must_stop = true;
	for (unsigned i = 0; i < RIG_WORKERS; i++) {
		pthread_join(readers[i].thread, NULL);
		assert_int_equal(readers[i].astray, 0);
	}
	rig_close(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_frame_is_lost_or_misrouted_during_updates),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
