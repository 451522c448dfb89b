#include "path/path.h"

#include <stdio.h>
#include <stdlib.h>

#include "path/wire.h"

struct sample {
	struct counter *counter;
	uint32_t bytes;
};

static uint16_t look_up(const struct lpm *lpm, const struct inspection *found)
{
	return found->family ? lpm_lookup(lpm, found->family, found->destination) : SPEF_SET_NONE;
}

static void classify_portable(struct burst *burst, const struct ingress *ingress,
			      struct rte_mbuf *const *frames, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		__builtin_prefetch(rte_pktmbuf_mtod(frames[i], void *));
	for (unsigned i = 0; i < count; i++) {
		struct inspection found = burst_inspect(burst, ingress, frames[i], i);

		burst->set_ids[i] = look_up(burst->lpm, &found);
	}
}

/* NULL if this processor cannot run it. */
static classifier *classifier_for(enum spef_simd simd)
{
#ifdef __x86_64__
	if (simd == SPEF_SIMD_AVX512 && __builtin_cpu_supports("avx512f") &&
	    __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
	    __builtin_cpu_supports("avx512vl"))
		return classify_avx512;
	if (simd == SPEF_SIMD_AVX2 && __builtin_cpu_supports("avx2"))
		return classify_avx2;
#endif
	return simd == SPEF_SIMD_PORTABLE ? classify_portable : NULL;
}

enum spef_status path_choose_simd(enum spef_simd *simd, struct spef_error *error)
{
	if (*simd == SPEF_SIMD_AUTO)
		for (*simd = SPEF_SIMD_AVX512; !classifier_for(*simd);)
			--*simd;
	if (!classifier_for(*simd))
		return spef_fail(error, SPEF_BAD_INPUT,
				 "simd: this processor has no %s; use simd = auto",
				 *simd == SPEF_SIMD_AVX2 ? "AVX2" : "AVX-512");
	return SPEF_OK;
}

/* Seeds that a user picks, such as 1 and 2, differ in too few bits as they stand. */
static struct flow_hasher hasher_for(const struct spef_dataplane_config *config)
{
	struct spef_random random = {config->hash_seed};

	return (struct flow_hasher){spef_random_next(&random), config->hash_tunnels};
}

struct path *path_new(const struct tables *tables, const struct spef_dataplane_config *config,
		      unsigned worker)
{
	size_t port_count = tables->options.port_count;
	struct path *path;
	size_t size = RTE_ALIGN_CEIL(sizeof *path + port_count * sizeof path->queues[0],
				     _Alignof(struct path));

	path = aligned_alloc(_Alignof(struct path), size);
	if (!path)
		return NULL;
	memset(path, 0, size);
	path->burst.hasher = hasher_for(config);
	path->burst.lpm = &tables->lpm;
	path->classify = classifier_for(config->simd);
	path->tables = tables;
	path->worker = worker;
	path->random.state = worker;
	path->counts_buckets = tables->options.counts_buckets;
	for (size_t port = 0; port < port_count; port++)
		path->queue_ends[port] = path->queues[port];
	return path;
}

static const struct live_set *live_set(const struct tables *tables, uint32_t id)
{
	return atomic_load_explicit(&tables->live_sets[id], memory_order_acquire);
}

static uint32_t bucket_of(uint32_t hash)
{
	return hash % SPEF_BUCKETS;
}

static uint8_t member_for(const struct live_set *set, uint32_t hash)
{
	uint8_t owner = set->block_owners[bucket_of(hash) / SET_BLOCK_SIZE];

	return likely(owner != SPEF_NO_MEMBER) ? owner : set->buckets[bucket_of(hash)];
}

/* The whole decision, given the headers' outcome. The hot loop skips it for frames that fit. */
static enum outcome decide(enum outcome outcome, uint32_t set_id, const struct hop *hop,
			   const uint8_t *frame)
{
	if (!outcome_needs_route(outcome))
		return outcome;
	if (set_id == SPEF_SET_HOST)
		return OUTCOME_LOCAL;
	if (set_id == SPEF_SET_DISCARD)
		return OUTCOME_DISCARD_ROUTE;
	if (set_id == SPEF_SET_NONE)
		return OUTCOME_NO_ROUTE;
	if (outcome != OUTCOME_FORWARDED)
		return outcome;
	if (hop->state != SPEF_NEIGHBOUR_UP)
		return hop->state == SPEF_NEIGHBOUR_DOWN ? OUTCOME_NO_NEXT_HOP : OUTCOME_UNRESOLVED;
	return IP_OFFSET + ip_length(frame + IP_OFFSET) > hop->longest_frame ? OUTCOME_TOO_BIG
									     : OUTCOME_FORWARDED;
}

/* For a frame that does not fit its hop. True if it does now, with its padding cut off. */
static __rte_noinline __rte_cold bool reconsider(struct path *path, struct rte_mbuf *frame,
						 unsigned i, size_t distance)
{
	struct burst *burst = &path->burst;
	enum outcome outcome = decide(burst->sizes[i] >> OUTCOME_SHIFT, burst->set_ids[i],
				      burst->hops[i], burst->bytes[i]);

	if (outcome == OUTCOME_FORWARDED) {
		burst->sizes[i] = IP_OFFSET + ip_length(burst->bytes[i] + IP_OFFSET);
		frame->pkt_len = frame->data_len = burst->sizes[i];
		return true;
	}
	if (outcome == OUTCOME_NO_NEXT_HOP || outcome == OUTCOME_UNRESOLVED)
		traffic_add(hop_traffic(burst->hops[i], distance), frame->data_len);
	path->exceptions[path->exception_count].outcome = outcome;
	burst->places[i] = &path->exceptions[path->exception_count++].frame;
	return false;
}

/* A loop this short keeps the cache misses of many frames in flight. */
static void find_hops(struct path *path, unsigned count)
{
	const struct tables *tables = path->tables;
	struct burst *burst = &path->burst;

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const struct live_set *set = live_set(tables, burst->set_ids[i]);

		burst->hops[i] = &set->hops[member_for(set, burst->hashes[i])];
	}
}

/* In one store, which puts the four bytes behind them back as they were. */
static void write_macs(uint8_t *frame, const struct hop *hop)
{
	uint32_t words __attribute__((vector_size(sizeof *hop)));

	memcpy(&words, hop, sizeof words);
	words[3] = load_word(frame + 2 * sizeof(struct spef_mac));
	memcpy(frame, &words, sizeof words);
}

static __rte_noinline void rewrite(struct path *path, struct rte_mbuf **frames, unsigned count,
				   size_t distance)
{
	struct burst *burst = &path->burst;

	for (size_t i = 0; i < count; i++) {
		const struct hop *hop = burst->hops[i];

		if (unlikely(burst->sizes[i] > hop->longest_frame) &&
		    !reconsider(path, frames[i], i, distance))
			continue;

		uint8_t *bytes = burst->bytes[i];

		burst->places[i] = path->queue_ends[hop->port]++;
		traffic_add(hop_traffic(hop, distance), burst->sizes[i]);
		store_word(bytes + burst->patch_offsets[i], burst->patches[i]);
		write_macs(bytes, hop);
	}
	/* Apart, because the loads above would wait for stores whose addresses come so late. */
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++)
		*burst->places[i] = frames[i];
}

/*
 * The counts of many sets' buckets do not fit the cache, so a long burst is sampled: a run of
 * frames from a random place stands for all. Returns how many it chose, and starts to fetch their
 * counts.
 */
static unsigned choose_samples(struct path *path, unsigned count, struct sample *samples)
{
	const struct burst *burst = &path->burst;
	unsigned wanted = RTE_MIN(count, (unsigned)PATH_SAMPLES), chosen = 0;
	unsigned i = spef_random_below(&path->random, count);

	for (unsigned n = 0; n < wanted; n++, i = i + 1 < count ? i + 1 : 0) {
		if (burst->sizes[i] > burst->hops[i]->longest_frame)
			continue;

		struct counter *counter = live_set(path->tables, burst->set_ids[i])->bucket_bytes +
					  (size_t)path->worker * SPEF_BUCKETS +
					  bucket_of(burst->hashes[i]);

		__builtin_prefetch(counter, 1);
		samples[chosen++] = (struct sample){
			counter,
			burst->sizes[i] * RTE_MAX(count, (unsigned)PATH_SAMPLES) / PATH_SAMPLES};
	}
	return chosen;
}

void path_forward(struct path *path, const struct ingress *ingress, struct rte_mbuf **frames,
		  unsigned count)
{
	struct sample samples[PATH_SAMPLES];

	path->exception_count = 0;
	path->classify(&path->burst, ingress, frames, count);
	find_hops(path, count);

	unsigned sample_count = path->counts_buckets ? choose_samples(path, count, samples) : 0;

	rewrite(path, frames, count, set_traffic_distance(path->worker, ingress->is_edge));
	for (unsigned i = 0; i < sample_count; i++)
		counter_add(samples[i].counter, samples[i].bytes);
}

void path_explain(const struct tables *tables, const struct spef_dataplane_config *config,
		  const uint8_t *frame, size_t size, struct spef_verdict_message *verdict)
{
	const struct ingress anywhere = {.is_promiscuous = true};
	const struct flow_hasher hasher = hasher_for(config);
	struct inspection found = inspect_frame(&hasher, &anywhere, frame, size);
	uint16_t set_id = look_up(&tables->lpm, &found);
	const struct live_set *set = live_set(tables, set_id);
	uint8_t member = member_for(set, found.hash);
	enum outcome outcome = decide(found.outcome, set_id, &set->hops[member], frame);

	*verdict = (struct spef_verdict_message){
		.hash = found.hash,
		.set = set_id,
		.bucket = bucket_of(found.hash),
		.neighbour = SPEF_MAX_NEIGHBOURS,
		.kind = outcome_kind(outcome),
	};
	if (set->hops[member].state != SPEF_NEIGHBOUR_DOWN)
		verdict->neighbour = tables->sets[set_id]->message.neighbours[member];
	snprintf(verdict->reason, sizeof verdict->reason, "%s", outcome_name(outcome));
}
