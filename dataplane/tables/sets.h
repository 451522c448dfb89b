/*
 * A next-hop set. It keeps the message that it was put by, and two live copies made from that and
 * from the state of its neighbours. Workers use one copy; an update fills the spare, and the tables
 * publish it with one store. So an update needs no memory, and local repair cannot fail.
 */
#ifndef SPEF_TABLES_SETS_H
#define SPEF_TABLES_SETS_H

#include "channel/messages.h"
#include "tables/counter.h"

enum {
	/* The index, after the members', of the traffic that reached the set but did not leave. */
	SET_STRANDED = SPEF_MAX_MEMBERS,
	SET_TRAFFIC_COUNT = SPEF_MAX_MEMBERS + 4, /* whole cache lines */
};

/* All that is needed to send a frame to one member. */
struct hop {
	struct spef_mac destination, source;
	uint16_t longest_frame; /* 0 unless the state is up, so that one comparison tests both */
	uint8_t port;
	uint8_t state; /* enum spef_neighbour_state */
};

struct traffic {
	struct counter packets, bytes;
};

struct live_set {
	/* The first line holds all but the bucket for a set of up to three members. */
	_Alignas(64) struct traffic *traffic; /* see set_traffic_index */
	uint32_t bucket_mask;		      /* 0 if there is no choice to make */
	struct hop hops[SPEF_MAX_MEMBERS] __attribute__((aligned(16)));
	struct counter *bucket_bytes; /* SPEF_BUCKETS for each worker, or NULL */
	uint8_t buckets[SPEF_BUCKETS];
};

_Static_assert(sizeof(struct hop) == 16, "four hops fill a cache line");
_Static_assert(SPEF_MAX_PORTS <= UINT8_MAX + 1, "a hop's port is one byte");

struct set {
	struct live_set copies[2];
	struct live_set *live; /* one of them; NULL before the first update */
	struct spef_set_message message;
	unsigned worker_count;
	struct traffic *traffic[2]; /* counting starts afresh in the other when the split changes */
	struct traffic *finished_traffic;
	uint64_t earlier_edge_bytes;
};

/* Where a worker's counts start. Edge traffic is counted apart, which costs nothing a packet. */
static inline size_t set_traffic_index(unsigned worker, bool is_edge)
{
	return (2 * (size_t)worker + is_edge) * SET_TRAFFIC_COUNT;
}

/* NULL if there is no memory. */
struct set *set_new(unsigned worker_count, bool counts_buckets);
void set_free(struct set *set);

/*
 * Makes the spare copy the live one; `hops` has one for each member. No worker may be using the
 * spare, and set_settle must follow once none is using the copy that was live.
 */
void set_update(struct set *set, const struct spef_set_message *message, const struct hop *hops);
void set_settle(struct set *set);

void set_read_counters(const struct set *set, struct spef_set_counters_message *counters);
void set_read_bucket_bytes(const struct set *set, uint64_t bytes[SPEF_BUCKETS]);

#endif
