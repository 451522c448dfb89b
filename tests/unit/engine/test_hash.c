#include "rig.h"

#include <netinet/in.h>

#include "path/arithmetic.h"

enum {
	FLOWS = 1 << 20,
	SIZE = 100,
};

static struct frame frames[PATH_BURST];

static void open_router(struct rig *rig, uint64_t seed, struct spef_set_message set)
{
	rig_open(rig, (struct spef_dataplane_config){.hash_seed = seed}, 0);
	rig->ingress.is_promiscuous = true;
	route_everything(rig, set);
}

static void make_burst(struct spef_random *random)
{
	for (unsigned i = 0; i < PATH_BURST; i++)
		make_frame(&frames[i], random_flow(random, i % 2 ? SPEF_IPV4 : SPEF_IPV6), 64);
}

static void check_shares(struct spef_set_message set)
{
	struct spef_set_counters_message counters;
	struct fate first[PATH_BURST], second[PATH_BURST];
	struct spef_random random = {1};
	uint32_t installed[SPEF_MAX_MEMBERS];
	struct rig rig;

	open_router(&rig, 0, set);

	struct path *other_worker = path_new(rig.tables, &rig.config, 1);
	const struct ingress other_port = {.is_promiscuous = true, .is_edge = true};

	/* Each flow comes twice: the second time with another TTL and other MACs. */
	for (unsigned flows = 0; flows < FLOWS; flows += PATH_BURST) {
		make_burst(&random);
		forward_on(rig.path, &rig.ingress, frames, PATH_BURST, first);
		forward_on(other_worker, &other_port, frames, PATH_BURST, second);
		assert_true(memcmp(first, second, sizeof first) == 0);
	}
	set_read_counters(rig.tables->sets[0], &counters);
	spef_buckets_count(rig.tables->live_sets[0]->buckets, set.member_count, installed);
	for (unsigned m = 0; m < set.member_count; m++) {
		assert_near((double)installed[m] / SPEF_BUCKETS, set.shares[m], 0.00025);
		assert_near((double)counters.members[m].packets / 2 / FLOWS, set.shares[m], 0.002);
	}
	free(other_worker);
	rig_close(&rig);
}

TEST(measured_shares_are_those_wanted_and_no_flow_takes_two_paths)
{
	check_shares(SET(0, 54, 46));
	check_shares(SET(0, 50, 30, 20));
	check_shares(SET(0, 11, 45));
	check_shares(SET(0, 99.5, 0.5));
	check_shares(SET(0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 7, 11, 0, 19, 23, 29));
}

TEST(three_routers_in_a_row_make_equal_eighths)
{
	struct spef_random random = {2};
	struct fate fates[3][PATH_BURST];
	unsigned taken[8] = {0}, total = FLOWS / 4;
	struct rig rigs[3];

	for (unsigned r = 0; r < 3; r++)
		open_router(&rigs[r], r, SET(0, 1, 1));
	for (unsigned flows = 0; flows < total; flows += PATH_BURST) {
		make_burst(&random);
		for (unsigned r = 0; r < 3; r++)
			forward_on(rigs[r].path, &rigs[r].ingress, frames, PATH_BURST, fates[r]);
		for (unsigned i = 0; i < PATH_BURST; i++)
			taken[4 * fates[0][i].port + 2 * fates[1][i].port + fates[2][i].port]++;
	}
	for (unsigned way = 0; way < 8; way++)
		assert_near((double)taken[way] / total, 0.125, 0.003);
	for (unsigned r = 0; r < 3; r++)
		rig_close(&rigs[r]);
}

/* Counters in any two bytes of the 5-tuple fill the buckets as evenly as random draws would. */
TEST(flows_in_sequence_spread_like_random_ones)
{
	struct spef_random random = {3};

	for (unsigned a = 0; a < 12; a++)
		for (unsigned b = 0; b < a; b++) {
			uint8_t key[12] = {198, 18, 0, 0, 198, 19, 0, 0, 19, 136, 1, 187};
			uint64_t seed = spef_random_next(&random);
			double counts[SPEF_BUCKETS] = {0}, chi_square = 0;

			for (unsigned i = 0; i < 16 * SPEF_BUCKETS; i++) {
				key[a] = i;
				key[b] = i >> 8;
				counts[hash_flow(seed,
						 (uint32_t[]){load_word(key), load_word(key + 4)},
						 1, load_word(key + 8), IPPROTO_UDP) %
				       SPEF_BUCKETS]++;
			}
			for (unsigned i = 0; i < SPEF_BUCKETS; i++)
				chi_square += pow(counts[i] - 16, 2) / 16;
			assert_true(chi_square < SPEF_BUCKETS + 5 * sqrt(2 * SPEF_BUCKETS));
		}
}

static uint32_t hash_of(const struct frame *frame, bool opens_tunnels)
{
	const uint8_t *ip = frame->bytes + IP_OFFSET;

	return flow_hash(&(struct flow_hasher){1, opens_tunnels}, ip, ip_length(ip));
}

static struct spef_flow flow_in(uint8_t family)
{
	return family == SPEF_IPV4 ? udp_flow("198.18.0.1", "198.19.0.1")
				   : udp_flow("2001:db8::1", "2001:db8::2");
}

static uint32_t hash_of_flow(struct spef_flow flow)
{
	make_frame(&frames[1], flow, SIZE);
	return hash_of(&frames[1], false);
}

/* A packet of the outer flow that carries some headers, and then some other bytes. */
static struct frame *wrap(struct spef_flow outer, uint8_t protocol, const uint8_t *headers,
			  size_t headers_size, const uint8_t *rest, size_t rest_size)
{
	bool is_ipv4 = outer.source.family == SPEF_IPV4;
	size_t start = IP_OFFSET + (is_ipv4 ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE);

	make_frame(&frames[0], outer, start + headers_size + rest_size);
	frames[0].bytes[IP_OFFSET + (is_ipv4 ? IPV4_PROTOCOL : IPV6_NEXT_HEADER)] = protocol;
	memcpy(frames[0].bytes + start, headers, headers_size);
	memcpy(frames[0].bytes + start + headers_size, rest, rest_size);
	return &frames[0];
}

TEST(every_field_of_a_flow_counts)
{
	for (int family = SPEF_IPV4; family <= SPEF_IPV6; family += 2) {
		struct spef_flow flows[5];

		for (size_t i = 0; i < SPEF_COUNT_OF(flows); i++)
			flows[i] = flow_in(family);
		flows[0].source_port++;
		flows[1].destination_port++;
		flows[2].protocol = IPPROTO_TCP;
		flows[3].source.bytes[spef_family_bits(family) / 8 - 1] += 7;
		if (family == SPEF_IPV4)
			flows[4].destination.bytes[3]++;
		else
			flows[4].label = 1 << 19;
		for (size_t i = 0; i < SPEF_COUNT_OF(flows); i++)
			assert_int_not_equal(hash_of_flow(flows[i]), hash_of_flow(flow_in(family)));
	}
}

TEST(the_traffic_class_does_not_count)
{
	for (int family = SPEF_IPV4; family <= SPEF_IPV6; family += 2) {
		make_frame(&frames[0], flow_in(family), SIZE);
		frames[0].bytes[IP_OFFSET] |= family == SPEF_IPV6 ? 0x0f : 0;
		frames[0].bytes[IP_OFFSET + 1] = family == SPEF_IPV6 ? 0xf0 : 0xff;
		assert_int_equal(hash_of(&frames[0], false), hash_of_flow(flow_in(family)));
	}
}

TEST(all_fragments_of_a_datagram_hash_alike)
{
	const uint8_t udp[8] = {19, 136, 1, 187}, data[8] = {1, 2, 3, 4};
	const uint8_t first6[] = {IPPROTO_FRAGMENT, 0, 0, 0, 0, 0, 0, 0,
				  IPPROTO_UDP,	    0, 0, 1, 0, 0, 0, 9};
	const uint8_t last6[] = {IPPROTO_FRAGMENT, 0, 0, 0, 0, 0, 0, 0,
				 IPPROTO_UDP,	   0, 5, 0, 0, 0, 0, 9};
	uint8_t *fragment = frames[0].bytes + IP_OFFSET + IPV4_FRAGMENT;

	wrap(flow_in(SPEF_IPV4), IPPROTO_UDP, udp, 8, data, 8);
	fragment[0] = 0x20;

	uint32_t first = hash_of(&frames[0], true);

	wrap(flow_in(SPEF_IPV4), IPPROTO_UDP, data, 8, data, 8);
	fragment[0] = 0;
	fragment[1] = 2;
	assert_int_equal(hash_of(&frames[0], true), first);

	first = hash_of(wrap(flow_in(SPEF_IPV6), IPPROTO_DSTOPTS, first6, 16, udp, 8), true);
	assert_int_equal(
		hash_of(wrap(flow_in(SPEF_IPV6), IPPROTO_DSTOPTS, last6, 16, data, 8), true),
		first);
}

TEST(ports_are_found_behind_extension_headers)
{
	const uint8_t udp[8] = {19, 136, 1, 187};
	const uint8_t chain[48] = {
		[0] = IPPROTO_AH, 1, [16] = IPPROTO_DSTOPTS, 4, [40] = IPPROTO_UDP};

	assert_int_equal(
		hash_of(wrap(flow_in(SPEF_IPV6), IPPROTO_ROUTING, chain, 48, udp, 8), false),
		hash_of_flow(flow_in(SPEF_IPV6)));
}

TEST(an_icmp_error_follows_the_flow_that_it_quotes)
{
	for (int family = SPEF_IPV4; family <= SPEF_IPV6; family += 2) {
		struct spef_flow flow = flow_in(family), error = flow;
		const struct spef_flow reverse = {flow.destination, flow.source,
						  flow.protocol,    flow.destination_port,
						  flow.source_port, 0};
		uint8_t protocol = family == SPEF_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
		const uint8_t unreachable[8] = {family == SPEF_IPV4 ? 3 : 2};
		const uint8_t echo[8] = {family == SPEF_IPV4 ? 8 : 128};
		const uint8_t *quoted = frames[2].bytes + IP_OFFSET;

		make_frame(&frames[2], flow, 1400);
		error.destination = flow.source;
		error.source.bytes[3] = 99;
		assert_int_equal(hash_of(wrap(error, protocol, unreachable, 8, quoted, 48), false),
				 hash_of_flow(reverse));
		assert_int_equal(hash_of_flow(reverse), hash_of_flow(flow));
		assert_int_not_equal(hash_of(wrap(error, protocol, echo, 8, quoted, 48), false),
				     hash_of_flow(flow));
	}
}

TEST(tunnels_hash_on_their_inner_flow_if_asked)
{
	static const struct {
		uint8_t protocol, inner_family, size, headers[32];
	} tunnels[] = {
		{IPPROTO_IPIP, 4, 0, {0}},
		{IPPROTO_IPV6, 6, 0, {0}},
		{IPPROTO_GRE, 4, 4, {0, 0, 0x08, 0x00}},
		{IPPROTO_GRE, 6, 16, {0xb0, 0, 0x86, 0xdd}},
		{IPPROTO_GRE, 4, 22, {0x20, 0, 0x65, 0x58, [20] = 0x08}},
		{IPPROTO_UDP, 4, 16, {8, 104, 8, 104, [8] = 0x30, 255}},
		{IPPROTO_UDP, 4, 20, {8, 104, 8, 104, [8] = 0x32, 255}},
		{IPPROTO_UDP, 6, 24, {8, 104, 8, 104, [8] = 0x34, 255, [19] = 0x85, 1}},
	};

	for (size_t i = 0; i < 2 * SPEF_COUNT_OF(tunnels); i++) {
		struct spef_flow inner = flow_in(tunnels[i / 2].inner_family);
		uint32_t closed[2];

		for (unsigned n = 0; n < 2; n++, inner.source_port++) {
			make_frame(&frames[2], inner, SIZE);
			wrap(flow_in(i % 2 ? SPEF_IPV4 : SPEF_IPV6), tunnels[i / 2].protocol,
			     tunnels[i / 2].headers, tunnels[i / 2].size,
			     frames[2].bytes + IP_OFFSET, SIZE - IP_OFFSET);
			closed[n] = hash_of(&frames[0], false);
			assert_int_equal(hash_of(&frames[0], true), hash_of_flow(inner));
		}
		assert_int_equal(closed[0], closed[1]);

		/* Cut short anywhere, it hashes alike whatever lies beyond its end. */
		for (size_t size = IPV6_HEADER_SIZE; size < SIZE; size++) {
			const struct flow_hasher hasher = {1, true};
			uint8_t *exact = spef_duplicate(frames[0].bytes + IP_OFFSET, size, 1);

			assert_int_equal(flow_hash(&hasher, exact, size),
					 flow_hash(&hasher, frames[0].bytes + IP_OFFSET, size));
			free(exact);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(measured_shares_are_those_wanted_and_no_flow_takes_two_paths),
		cmocka_unit_test(three_routers_in_a_row_make_equal_eighths),
		cmocka_unit_test(flows_in_sequence_spread_like_random_ones),
		cmocka_unit_test(every_field_of_a_flow_counts),
		cmocka_unit_test(the_traffic_class_does_not_count),
		cmocka_unit_test(all_fragments_of_a_datagram_hash_alike),
		cmocka_unit_test(ports_are_found_behind_extension_headers),
		cmocka_unit_test(an_icmp_error_follows_the_flow_that_it_quotes),
		cmocka_unit_test(tunnels_hash_on_their_inner_flow_if_asked),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
