#include "tables/sets.h"

#include <stdlib.h>
#include <string.h>

#include "tables/repair.h"

static size_t traffic_size(const struct set *set)
{
	return set_traffic_index(set->worker_count, false) * sizeof(struct traffic);
}

static void *allocate_lines(size_t size)
{
	void *memory = aligned_alloc(_Alignof(struct live_set), size);

	return memory ? memset(memory, 0, size) : NULL;
}

struct set *set_new(unsigned worker_count, bool counts_buckets)
{
	struct set *set = allocate_lines(sizeof *set);
	struct counter *bucket_bytes = NULL;

	if (!set)
		return NULL;
	set->worker_count = worker_count;
	set->traffic[0] = allocate_lines(traffic_size(set));
	set->traffic[1] = allocate_lines(traffic_size(set));
	if (counts_buckets)
		bucket_bytes = allocate_lines(worker_count * sizeof(struct counter[SPEF_BUCKETS]));
	set->copies[0].bucket_bytes = set->copies[1].bucket_bytes = bucket_bytes;
	if (!set->traffic[0] || !set->traffic[1] || (counts_buckets && !bucket_bytes)) {
		set_free(set);
		return NULL;
	}
	return set;
}

void set_free(struct set *set)
{
	if (!set)
		return;
	free(set->traffic[0]);
	free(set->traffic[1]);
	free(set->copies[0].bucket_bytes);
	free(set);
}

static bool splits_alike(const struct spef_set_message *a, const struct spef_set_message *b)
{
	bool is_alike = a->member_count == b->member_count;

	for (unsigned m = 0; m < a->member_count && is_alike; m++)
		is_alike = a->neighbours[m] == b->neighbours[m] && a->shares[m] == b->shares[m];
	return is_alike;
}

static struct traffic *choose_traffic(struct set *set, const struct spef_set_message *message)
{
	if (!set->live)
		return set->traffic[0];
	if (splits_alike(&set->message, message))
		return set->live->traffic;
	set->finished_traffic = set->live->traffic;
	return set->traffic[set->finished_traffic == set->traffic[0]];
}

/* The table in use, in the numbering of the new message's members. */
static void recall_buckets(const struct set *set, const struct spef_set_message *message,
			   uint8_t buckets[SPEF_BUCKETS])
{
	uint8_t renumbered[SPEF_MAX_MEMBERS];

	memset(renumbered, SPEF_NO_MEMBER, sizeof renumbered);
	for (unsigned old = 0; old < set->message.member_count; old++)
		for (unsigned m = 0; m < message->member_count; m++)
			if (set->message.neighbours[old] == message->neighbours[m])
				renumbered[old] = m;
	for (unsigned b = 0; b < SPEF_BUCKETS; b++)
		buckets[b] = set->live ? renumbered[set->live->buckets[b]] : SPEF_NO_MEMBER;
}

void set_update(struct set *set, const struct spef_set_message *message, const struct hop *hops)
{
	struct live_set *spare = &set->copies[set->live == &set->copies[0]];
	unsigned up_count = 0;
	uint64_t up = 0;

	spare->hops[0] = (struct hop){.state = SPEF_NEIGHBOUR_DOWN};
	for (unsigned m = 0; m < message->member_count; m++) {
		spare->hops[m] = hops[m];
		if (hops[m].state != SPEF_NEIGHBOUR_DOWN) {
			up |= UINT64_C(1) << m;
			up_count++;
		}
	}
	if (!up_count) {
		memset(spare->buckets, 0, sizeof spare->buckets);
	} else if (up_count == message->member_count) {
		memcpy(spare->buckets, message->buckets, sizeof spare->buckets);
	} else {
		recall_buckets(set, message, spare->buckets);
		repair_buckets(message, up, spare->buckets);
	}
	spare->bucket_mask = up_count > 1 ? SPEF_BUCKETS - 1 : 0;
	spare->traffic = choose_traffic(set, message);
	if (message != &set->message)
		set->message = *message;
	set->live = spare;
}

static uint64_t edge_bytes(const struct set *set, const struct traffic *traffic)
{
	uint64_t bytes = 0;

	for (unsigned worker = 0; worker < set->worker_count; worker++)
		for (unsigned i = 0; i <= SET_STRANDED; i++)
			bytes += counter_read(&traffic[set_traffic_index(worker, true) + i].bytes);
	return bytes;
}

void set_settle(struct set *set)
{
	if (!set->finished_traffic)
		return;
	set->earlier_edge_bytes += edge_bytes(set, set->finished_traffic);
	memset(set->finished_traffic, 0, traffic_size(set));
	set->finished_traffic = NULL;
}

void set_read_counters(const struct set *set, struct spef_set_counters_message *counters)
{
	const struct traffic *traffic = set->live->traffic;
	const struct traffic *end = traffic + set_traffic_index(set->worker_count, false);

	*counters = (struct spef_set_counters_message){
		.id = set->message.id,
		.member_count = set->message.member_count,
		.edge_bytes = set->earlier_edge_bytes + edge_bytes(set, traffic),
	};
	for (; traffic < end; traffic += SET_TRAFFIC_COUNT)
		for (unsigned m = 0; m < counters->member_count; m++) {
			counters->members[m].packets += counter_read(&traffic[m].packets);
			counters->members[m].bytes += counter_read(&traffic[m].bytes);
		}
}

void set_read_bucket_bytes(const struct set *set, uint64_t bytes[SPEF_BUCKETS])
{
	const struct counter *counters = set->live->bucket_bytes;

	memset(bytes, 0, SPEF_BUCKETS * sizeof *bytes);
	for (size_t i = 0; counters && i < (size_t)set->worker_count * SPEF_BUCKETS; i++)
		bytes[i % SPEF_BUCKETS] += counter_read(&counters[i]);
}
