/*
 * Hashing splits flows, but links fill with bytes. This moves a few of a set's buckets until each
 * member's bytes match its share, and leaves them alone while they do.
 */
#ifndef SPEF_BUCKETS_REBALANCE_H
#define SPEF_BUCKETS_REBALANCE_H

#include <stdbool.h>

#include "buckets/buckets.h"

struct spef_rebalance_limits {
	double tolerance;   /* the error in a share that starts a correction */
	uint32_t max_moves; /* buckets with traffic, in one round */
};

/* What one set remembers between rounds. Zeroed at first. */
struct spef_rebalance {
	float load[SPEF_BUCKETS];	       /* bytes a round, smoothed */
	uint8_t rounds_over[SPEF_MAX_MEMBERS]; /* in a row, beyond the tolerance */
	uint8_t rounds_under[SPEF_MAX_MEMBERS];
	uint8_t probation; /* rounds for which the last correction is still being checked */
	bool correcting;
	double error; /* the largest, by the smoothed loads, after the last round */
};

/* One round, given each bucket's bytes since the last. Shares sum to 1. Returns how many buckets
 * moved. */
size_t spef_rebalance(struct spef_rebalance *state, const struct spef_rebalance_limits *limits,
		      const uint64_t bytes[SPEF_BUCKETS], const double *shares, size_t member_count,
		      uint8_t buckets[SPEF_BUCKETS]);

#endif
