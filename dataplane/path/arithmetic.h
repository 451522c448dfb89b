/*
 * The arithmetic that all paths must do alike, written once. A `word` is a uint32_t, or a vector of
 * them if the including file has defined ARITHMETIC_WORD.
 */
#ifndef SPEF_PATH_ARITHMETIC_H
#define SPEF_PATH_ARITHMETIC_H

#include <stdint.h>

#ifndef ARITHMETIC_WORD
#define ARITHMETIC_WORD uint32_t
#endif

typedef ARITHMETIC_WORD word;

static inline word hash_step(word state, word input)
{
	state = (state ^ input) * 0x9e3779b1U;
	return state ^ state >> 15;
}

static inline word hash_endpoint(uint64_t seed, const word *address, unsigned words, word port)
{
	word state = (word){0} + (uint32_t)seed;

	for (unsigned i = 0; i < words; i++)
		state = hash_step(state, address[i]);
	return hash_step(state, port);
}

/*
 * `addresses` holds the source's words, then the destination's. Adding the two endpoints gives both
 * directions one hash. The seed enters before two rounds that are not linear, so routers with
 * different seeds choose independently.
 */
static inline word hash_flow(uint64_t seed, const word *addresses, unsigned words, word ports,
			     word label_and_protocol)
{
	word hash = hash_endpoint(seed, addresses, words, ports & 0xffff) +
		    hash_endpoint(seed, addresses + words, words, ports >> 16);

	hash = hash_step(hash + (uint32_t)(seed >> 32), label_and_protocol) * 0x85ebca6bU;
	return hash ^ hash >> 16;
}

/* Takes one from the TTL in an IPv4 header's third word, and mends its checksum (RFC 1624). */
static inline word age_ipv4(word third)
{
	word checksum = (third >> 16) + 1;

	checksum += (checksum + 1) >> 16;
	return ((third - 1) & 0xffff) | checksum << 16;
}

/* Takes one from the hop limit in an IPv6 header's second word. */
static inline word age_ipv6(word second)
{
	return second - (1U << 24);
}

#endif
