/* Bursts of any frames: each vector path must do to them exactly what the portable one does. */
#include "engine_rig.h"
#include "path/wire.h"

#include <rte_ip.h>

#include "base/memory.h"
#include "traffic/flow.h"

enum {
	NEIGHBOURS = 4,
	MOST_BYTES = 255,
};

struct sample {
	uint8_t bytes[MOST_BYTES];
	size_t size;
};

static struct tables *make_tables(void)
{
	static const struct {
		const char *prefix;
		uint16_t set;
	} routes[] = {
		{"128.0.0.0/1", 0},
		{"198.18.0.0/15", 0},
		{"198.18.0.128/25", SPEF_SET_HOST},
		{"198.18.0.3/32", SPEF_SET_DISCARD},
		{"::/1", 0},
		{"2001:db8::/32", 0},
		{"2001:db8:0:1::/64", SPEF_SET_HOST},
		{"2001:db8::3/128", SPEF_SET_DISCARD},
	};
	static struct spef_set_message set = {.member_count = NEIGHBOURS,
					      .neighbours = {0, 1, 2, 3},
					      .shares = {0.4, 0.3, 0.2, 0.1}};
	struct tables *tables = rig_tables();
	struct message_log log = {0};
	struct spef_error error;

	for (unsigned n = 0; n < NEIGHBOURS; n++) {
		struct spef_neighbour_message neighbour = {.id = n,
							   .port = n % RIG_PORTS,
							   .mac = {{2, 0, 0, 1, 0, n}},
							   .state = n == 3};

		message_log_add(&log, SPEF_PUT_NEIGHBOUR, &neighbour, sizeof neighbour);
	}
	spef_buckets_update(set.buckets, set.shares, NEIGHBOURS);
	message_log_add(&log, SPEF_PUT_SET, &set, sizeof set);
	for (size_t r = 0; r < SPEF_COUNT_OF(routes); r++) {
		struct spef_route route = {.set = routes[r].set};

		require(!spef_prefix_parse(routes[r].prefix, &route.prefix, &error));
		message_log_add(&log, SPEF_PUT_ROUTES, &route, sizeof route);
	}
	require(!tables_commit(tables, &log, true, &error));
	message_log_clear(&log);
	return tables;
}

/*
 * A sound frame of either family with the input's bytes laid over it, so that short inputs get far.
 */
static void take_sample(struct input *input, struct sample *sample)
{
	static const struct spef_address addresses[] = {
		{{198, 18, 0, 1}, SPEF_IPV4}, {{0x20, 0x01, 0x0d, 0xb8, [15] = 1}, SPEF_IPV6}};
	uint8_t flags = take_byte(input), size = take_byte(input), at = take_byte(input),
		length = take_byte(input);
	struct spef_flow flow = {
		addresses[flags & 1], addresses[flags & 1], IPPROTO_UDP, flags, 443, 0};
	struct rte_ipv4_hdr ip;

	*sample = (struct sample){.size = size};
	spef_flow_headers(&flow, size, sample->bytes);
	sample->bytes[0] = sample->bytes[6] = 2;
	sample->bytes[5] = 1;
	while (length-- && input->size)
		sample->bytes[at++ % MOST_BYTES] ^= take_byte(input);
	if (flags & 3)
		return;

	size_t header_size = RTE_MAX(4 * (sample->bytes[14] & 15U), sizeof ip);

	memset(sample->bytes + 24, 0, sizeof ip.hdr_checksum);
	ip.hdr_checksum = ~rte_raw_cksum(sample->bytes + 14, header_size);
	memcpy(sample->bytes + 24, &ip.hdr_checksum, sizeof ip.hdr_checksum);
}

static void forward(struct path *path, const struct sample *samples, unsigned count,
		    struct sample *results, unsigned *fates)
{
	static struct rte_mbuf frames[PATH_BURST];

	for (unsigned i = 0; i < count; i++)
		rig_frame(&frames[i], samples[i].bytes, samples[i].size);
	rig_forward(path, frames, count, fates);
	for (unsigned i = 0; i < count; i++) {
		results[i] = (struct sample){.size = frames[i].data_len};
		memcpy(results[i].bytes, frames[i].buf_addr, samples[i].size);
		/* Padding is cut off where it alone would pass the MTU. */
		require(results[i].size == samples[i].size ||
			(fates[i] < RIG_PORTS && results[i].size < samples[i].size &&
			 results[i].size == IP_OFFSET + ip_length(samples[i].bytes + IP_OFFSET)));
		require(fates[i] < RIG_PORTS ||
			!memcmp(results[i].bytes, samples[i].bytes, samples[i].size));
		free(frames[i].buf_addr);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct sample samples[PATH_BURST], expected[PATH_BURST], results[PATH_BURST];
	static struct tables *tables;
	struct input input = {data, size};
	struct spef_dataplane_config config = {.hash_tunnels = take_byte(&input) & 1};
	unsigned count = 0, expected_fates[PATH_BURST] = {0}, fates[PATH_BURST] = {0};
	struct spef_error absent;

	if (!tables)
		tables = make_tables();
	do
		take_sample(&input, &samples[count++]);
	while (input.size && count < PATH_BURST);
	for (enum spef_simd simd = SPEF_SIMD_PORTABLE; simd <= SPEF_SIMD_AVX512; simd++) {
		config.simd = simd;
		if (path_choose_simd(&config.simd, &absent))
			continue;

		struct path *path = path_new(tables, &config, 0);
		bool is_oracle = simd == SPEF_SIMD_PORTABLE;

		forward(path, samples, count, is_oracle ? expected : results,
			is_oracle ? expected_fates : fates);
		for (unsigned i = 0; !is_oracle && i < count; i++)
			require(fates[i] == expected_fates[i] &&
				results[i].size == expected[i].size &&
				!memcmp(results[i].bytes, expected[i].bytes, samples[i].size));
		free(path);
	}
	return 0;
}
