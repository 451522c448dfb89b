/*
 * A next-hop set. It keeps the message that it was put by, and two live copies made from that and
 * from the state of its neighbours. Workers use one copy; an update fills the spare, and the tables
 * publish it with one store. So an update needs no memory, and local repair cannot fail.
 */
#ifndef SPEF_TABLES_SETS_H
#define SPEF_TABLES_SETS_H

#include <stddef.h>

#include "channel/messages.h"
#include "tables/counter.h"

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
	_Alignas(64) uint8_t buckets[SPEF_BUCKETS];
	/* For a set of up to three members, all else that a packet reads is in this one line. */
	struct counter *bucket_bytes; /* SPEF_BUCKETS for each worker, or NULL */
	uint64_t bucket_mask;	      /* 0 if there is no choice to make */
	struct hop hops[SPEF_MAX_MEMBERS];
	/* For each worker, two rows: what came in on other ports, and on edge ports. */
	_Alignas(64) struct traffic traffic[][SPEF_MAX_MEMBERS];
};

_Static_assert(sizeof(struct hop) == sizeof(struct traffic), "a hop's counts are a fixed way off");
_Static_assert(SPEF_MAX_PORTS <= UINT8_MAX + 1, "a hop's port is one byte");

struct set {
	struct live_set *live, *spare;
	struct counter *bucket_bytes;
	struct spef_set_message message;
	unsigned worker_count;
	bool is_unsettled;  /* the spare still holds counts */
	bool has_new_split; /* the spare's counts are of other members or shares */
	struct spef_set_counters_message earlier; /* what was counted before the live copy */
};

/* How many bytes after any hop a worker's counts for it lie. */
static inline size_t set_traffic_distance(unsigned worker, bool is_edge)
{
	return offsetof(struct live_set, traffic) - offsetof(struct live_set, hops) +
	       (2 * (size_t)worker + is_edge) * sizeof(struct traffic[SPEF_MAX_MEMBERS]);
}

static inline struct traffic *hop_traffic(const struct hop *hop, size_t distance)
{
	return (struct traffic *)((uint8_t *)hop + distance);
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
