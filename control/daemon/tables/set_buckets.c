#include "daemon/tables/set_buckets.h"

#include <math.h>
#include <string.h>

/* Far below one bucket, and above what two runs of the solver differ by. */
static const double SAME_SHARE = 1e-6;

size_t set_carry_buckets(struct set *set, const struct member *old, size_t old_count)
{
	double shares[SPEF_MAX_MEMBERS];
	uint8_t renumbered[UINT8_MAX + 1];
	size_t unchanged = 0;

	memset(renumbered, SPEF_NO_MEMBER, sizeof renumbered);
	for (size_t m = 0; m < set->member_count; m++) {
		shares[m] = set->members[m].share;
		for (size_t o = 0; o < old_count; o++) {
			if (old[o].neighbour != set->members[m].neighbour)
				continue;
			renumbered[o] = m;
			unchanged += fabs(old[o].share - shares[m]) < SAME_SHARE &&
				     (shares[m] > 0 || old[o].share == 0);
		}
	}
	for (size_t b = 0; b < SPEF_BUCKETS; b++)
		set->buckets[b] = renumbered[set->buckets[b]];
	if (unchanged == old_count && unchanged == set->member_count)
		return 0;
	return spef_buckets_update(set->buckets, shares, set->member_count);
}
