#include "cli/bench/workload.h"

#include <math.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/random.h"
#include "cli/router/scratch_router.h"

enum {
	SHORTEST_PASS = 1 << 16,
	ZIPF_PASS = 1 << 20,
};

void destinations_add(struct destinations *destinations, const struct spef_prefix *prefix,
		      uint32_t set)
{
	size_t room = destinations->room, count = destinations->count++;

	destinations->prefixes =
		spef_grow(destinations->prefixes, &room, count + 1, sizeof *prefix);
	destinations->sets =
		spef_grow(destinations->sets, &destinations->room, count + 1, sizeof set);
	destinations->prefixes[count] = *prefix;
	destinations->sets[count] = set;
	if (set >= destinations->set_count)
		destinations->set_count = set + 1;
}

void destinations_free(struct destinations *destinations)
{
	free(destinations->prefixes);
	free(destinations->sets);
}

static struct spef_address address_in(const struct spef_prefix *prefix, struct spef_random *random)
{
	struct spef_address address = prefix->address;
	uint64_t noise = 0;

	for (unsigned i = 0; i < spef_family_bits(address.family) / 8; i++, noise >>= 8) {
		if (i % sizeof noise == 0)
			noise = spef_random_next(random);
		if (i >= prefix->length / 8U)
			address.bytes[i] |=
				noise &
				(i == prefix->length / 8U ? 0xff >> prefix->length % 8 : 0xff);
	}
	return address;
}

static struct spef_random flow_random(const struct workload_spec *spec, size_t index)
{
	return (struct spef_random){spef_mix64(spef_mix64(spec->seed) + index)};
}

static uint32_t set_of_flow(const struct workload_spec *spec, size_t index)
{
	struct spef_random random = flow_random(spec, index);

	return spec->destinations->sets[spef_random_below(&random, spec->destinations->count)];
}

struct spef_flow workload_flow(const struct workload_spec *spec, size_t index)
{
	static const struct spef_prefix ipv4_sources = {{{198, 18}, SPEF_IPV4}, 15},
					ipv6_sources = {{{0x20, 0x01, 0x0d, 0xb8}, SPEF_IPV6}, 32};
	struct spef_random random = flow_random(spec, index);
	const struct spef_prefix *prefix =
		&spec->destinations
			 ->prefixes[spef_random_below(&random, spec->destinations->count)];
	struct spef_flow flow = {.protocol = IPPROTO_UDP};

	flow.destination = address_in(prefix, &random);
	flow.source = address_in(
		prefix->address.family == SPEF_IPV4 ? &ipv4_sources : &ipv6_sources, &random);
	flow.source_port = 32768 + spef_random_below(&random, 32768);
	flow.destination_port = 32768 + spef_random_below(&random, 32768);
	return flow;
}

enum spef_status workload_reserve(struct workload *workload, size_t record_count,
				  size_t record_size, size_t set_count, struct spef_error *error)
{
	size_t size = sizeof *workload->script + record_count * record_size;

	if (!workload->script) {
		int memory = memfd_create("spef-traffic", 0);
		void *mapping =
			memory < 0 || ftruncate(memory, (off_t)size)
				? MAP_FAILED
				: mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);

		if (mapping == MAP_FAILED)
			return spef_fail_errno(error, SPEF_FAILED,
					       "cannot make room for %zu packets", record_count);
		*workload = (struct workload){.script = mapping, .size = size, .memory = memory};
		workload->script->version = SPEF_SCRIPT_VERSION;
		workload->script->record_size = record_size;
	}
	if (size > workload->size)
		return spef_fail(error, SPEF_FAILED,
				 "the traffic script has no room for %zu packets", record_count);
	workload->script->record_count = record_count;
	workload->flow_count = 0;
	free(workload->set_weights);
	workload->set_weights = spef_alloc(set_count, sizeof *workload->set_weights);
	return SPEF_OK;
}

void workload_put_record(struct workload *workload, size_t index, const uint8_t *frame, size_t size,
			 uint16_t length_and_flag)
{
	static const uint8_t sender[ETH_ALEN] = {2, 0, 0, 0, 0, 2};
	size_t room = workload->script->record_size - sizeof length_and_flag;
	uint8_t *record = workload->script->records + index * workload->script->record_size;

	memset(record, 0, room);
	memcpy(record, frame, size < room ? size : room);
	memcpy(record, scratch_port_mac.bytes, ETH_ALEN);
	memcpy(record + ETH_ALEN, sender, ETH_ALEN);
	memcpy(record + room, &length_and_flag, sizeof length_and_flag);
}

void workload_weigh_flow(struct workload *workload, uint32_t set, double packet_share,
			 double byte_share)
{
	const double shares[MEASURE_COUNT] = {[IN_PACKETS] = packet_share, [IN_BYTES] = byte_share};

	for (size_t m = 0; m < MEASURE_COUNT; m++) {
		workload->set_weights[set][m].sum += shares[m];
		workload->set_weights[set][m].sum_of_squares += shares[m] * shares[m];
	}
	workload->flow_count++;
}

/* Each flow's packets in a pass, and their sum. Every flow has one at least. */
static size_t count_packets(const struct workload_spec *spec, uint32_t *packets)
{
	double harmonic = 0;
	size_t total = 0;

	for (size_t f = 0; spec->zipf && f < spec->flow_count; f++)
		harmonic += 1 / (double)(f + 1);
	for (size_t f = 0; f < spec->flow_count; f++) {
		if (spec->zipf)
			packets[f] = (uint32_t)fmax(
				1, round(fmax(ZIPF_PASS, 2.0 * (double)spec->flow_count) /
					 harmonic / (double)(f + 1)));
		else
			packets[f] = (SHORTEST_PASS + spec->flow_count - 1) / spec->flow_count;
		total += packets[f];
	}
	return total;
}

/* The flow of each packet, in a random order. */
static uint32_t *shuffle(const uint32_t *packets, size_t flow_count, size_t total,
			 struct spef_random *random)
{
	uint32_t *order = spef_alloc(total, sizeof *order);
	size_t placed = 0;

	for (size_t f = 0; f < flow_count; f++) {
		for (uint32_t p = 0; p < packets[f]; p++, placed++) {
			size_t other = spef_random_below(random, placed + 1);

			order[placed] = order[other];
			order[other] = f;
		}
	}
	return order;
}

/* The simple IMIX is seven small frames to four middling and one large. */
static unsigned draw_size(const struct workload_spec *spec, struct spef_random *random)
{
	uint32_t draw = spef_random_below(random, 12);

	return spec->frame_size != IMIX ? spec->frame_size : draw < 7 ? 64 : draw < 11 ? 594 : 1518;
}

static size_t put_packet(struct workload *workload, size_t index, const struct spef_flow *flow,
			 unsigned size)
{
	uint8_t headers[SPEF_FLOW_HEADERS_SIZE];
	size_t least =
		ETH_HLEN + (flow->source.family == SPEF_IPV4 ? 20 : 40) + 8 + SPEF_STAMP_SIZE;
	size_t length = size - FCS_SIZE > least ? size - FCS_SIZE : least;

	workload_put_record(workload, index, headers, spef_flow_headers(flow, length, headers),
			    length | SPEF_RECORD_STAMPED);
	return length;
}

enum spef_status workload_generate(struct workload *workload, const struct workload_spec *spec,
				   struct spef_error *error)
{
	uint32_t *packets = spef_alloc(spec->flow_count, sizeof *packets);
	size_t total = count_packets(spec, packets);
	/* With fewer flows, rounding may make a pass this much longer. */
	size_t room = workload->script ? total : total + 2 * SHORTEST_PASS;

	if (workload_reserve(workload, room, SPEF_SHORT_RECORD, spec->destinations->set_count,
			     error)) {
		free(packets);
		return SPEF_FAILED;
	}

	struct spef_random random = {spec->seed};
	uint32_t *order = shuffle(packets, spec->flow_count, total, &random);
	double *bytes = spef_alloc(spec->flow_count, sizeof *bytes), all_bytes = 0;

	workload->script->record_count = total;
	for (size_t p = 0; p < total; p++) {
		struct spef_flow flow = workload_flow(spec, order[p]);
		double length = (double)put_packet(workload, p, &flow, draw_size(spec, &random));

		bytes[order[p]] += length;
		all_bytes += length;
	}
	for (size_t f = 0; f < spec->flow_count; f++)
		workload_weigh_flow(workload, set_of_flow(spec, f), packets[f] / (double)total,
				    bytes[f] / all_bytes);
	free(bytes);
	free(order);
	free(packets);
	return SPEF_OK;
}

void workload_free(struct workload *workload)
{
	if (!workload->script)
		return;
	munmap(workload->script, workload->size);
	close(workload->memory);
	free(workload->set_weights);
}
