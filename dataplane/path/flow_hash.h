/* The hash that keeps a flow on one path. docs/forwarding.md says what makes a flow. */
#ifndef SPEF_PATH_FLOW_HASH_H
#define SPEF_PATH_FLOW_HASH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct flow_hasher {
	uint64_t seed;
	bool opens_tunnels;
};

/* Of an IP packet whose header is valid. Nothing is read past `size`, which leaves out padding. */
uint32_t flow_hash(const struct flow_hasher *hasher, const uint8_t *ip, size_t size);

#endif
