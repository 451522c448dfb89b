/* A set's bucket table: the flow hash picks a bucket, and the bucket names a member. */
#ifndef SPEF_BUCKETS_BUCKETS_H
#define SPEF_BUCKETS_BUCKETS_H

#include <stddef.h>
#include <stdint.h>

enum {
	SPEF_BUCKETS = 4096,
	SPEF_MAX_MEMBERS = 64,
	SPEF_NO_MEMBER = 0xff,
};

/*
 * Each member's number of buckets, by largest remainder: within one bucket of its share, and none
 * for a share of 0. Shares are not negative and may sum to anything above 0.
 */
void spef_buckets_apportion(const double *shares, size_t member_count, uint32_t *quotas);

/*
 * Brings the table to those numbers, and returns how many buckets changed member: the fewest that
 * can. A bucket that names no member (member_count or more) is free.
 */
size_t spef_buckets_update(uint8_t buckets[SPEF_BUCKETS], const double *shares,
			   size_t member_count);

void spef_buckets_count(const uint8_t buckets[SPEF_BUCKETS], size_t member_count, uint32_t *counts);

#endif
