/* Seeded pseudo-random numbers (SplitMix64), the same on every machine. Not for secrets. */
#ifndef SPEF_BASE_RANDOM_H
#define SPEF_BASE_RANDOM_H

#include <stdint.h>

struct spef_random {
	uint64_t state;
};

static inline uint64_t spef_mix64(uint64_t x)
{
	x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
	x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
	return x ^ (x >> 31);
}

static inline uint64_t spef_random_next(struct spef_random *random)
{
	return spef_mix64(random->state += 0x9e3779b97f4a7c15);
}

/* In [0, bound). */
static inline uint32_t spef_random_below(struct spef_random *random, uint32_t bound)
{
	return (spef_random_next(random) >> 32) * bound >> 32;
}

/* In [0, 1). */
static inline double spef_random_unit(struct spef_random *random)
{
	return (double)(spef_random_next(random) >> 11) * 0x1p-53;
}

#endif
