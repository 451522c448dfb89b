#include "buckets/buckets.h"

#include <string.h>

void spef_buckets_apportion(const double *shares, size_t member_count, uint32_t *quotas)
{
	double remainders[SPEF_MAX_MEMBERS], total = 0;
	uint32_t given = 0;

	for (size_t m = 0; m < member_count; m++)
		total += shares[m];
	for (size_t m = 0; m < member_count; m++) {
		double exact = shares[m] / total * SPEF_BUCKETS;

		quotas[m] = (uint32_t)exact;
		remainders[m] = shares[m] > 0 ? exact - quotas[m] : -SPEF_BUCKETS;
		given += quotas[m];
	}
	for (; member_count && given < SPEF_BUCKETS; given++) {
		size_t largest = 0;

		for (size_t m = 1; m < member_count; m++)
			if (remainders[m] > remainders[largest])
				largest = m;
		quotas[largest]++;
		remainders[largest] -= 1;
	}
}

size_t spef_buckets_update(uint8_t buckets[SPEF_BUCKETS], const double *shares, size_t member_count)
{
	uint32_t room[SPEF_MAX_MEMBERS];
	uint16_t freed[SPEF_BUCKETS];
	size_t freed_count = 0, filled = 0;

	spef_buckets_apportion(shares, member_count, room);
	for (size_t b = 0; b < SPEF_BUCKETS; b++) {
		if (buckets[b] < member_count && room[buckets[b]])
			room[buckets[b]]--;
		else
			freed[freed_count++] = b;
	}
	for (size_t m = 0; m < member_count; m++)
		for (; room[m] && filled < freed_count; room[m]--)
			buckets[freed[filled++]] = m;
	return filled;
}

void spef_buckets_count(const uint8_t buckets[SPEF_BUCKETS], size_t member_count, uint32_t *counts)
{
	memset(counts, 0, member_count * sizeof *counts);
	for (size_t b = 0; b < SPEF_BUCKETS; b++)
		if (buckets[b] < member_count)
			counts[buckets[b]]++;
}
