/* Builds frames for the ports' tests, with DPDK's checksums as the reference. */
#ifndef SPEF_TESTS_PORTS_FRAMES_H
#define SPEF_TESTS_PORTS_FRAMES_H

#include <rte_ether.h>
#include <rte_ip.h>

#include "base/random.h"

struct frame {
	uint8_t ethernet[RTE_ETHER_HDR_LEN];
	_Alignas(2) uint8_t ip[2000];
	size_t length;
	uint8_t family;
};

static inline size_t ip_header_size(int family)
{
	return family == 4 ? sizeof(struct rte_ipv4_hdr) : sizeof(struct rte_ipv6_hdr);
}

static inline uint8_t *payload_of(struct frame *frame)
{
	return frame->ip + ip_header_size(frame->family);
}

static inline void store_be16(uint8_t *bytes, size_t value)
{
	bytes[0] = value >> 8;
	bytes[1] = value;
}

/* The addresses and the payload are random. */
static inline struct frame make_frame(struct spef_random *random, int family, uint8_t protocol,
				      size_t payload)
{
	size_t size = ip_header_size(family) + payload;
	struct frame frame = {.length = RTE_ETHER_HDR_LEN + size, .family = family};

	for (size_t i = family == 4 ? 12 : 8; i < size; i++)
		frame.ip[i] = spef_random_next(random);
	store_be16(frame.ethernet + 12, family == 4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6);
	frame.ip[0] = family == 4 ? 0x45 : 0x60;
	frame.ip[family == 4 ? 9 : 6] = protocol;
	store_be16(frame.ip + (family == 4 ? 2 : 4), family == 4 ? size : payload);
	return frame;
}

#endif
