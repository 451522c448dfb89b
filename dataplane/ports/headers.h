/* The little parsing that ports do. Validation is the packet path's job. */
#ifndef SPEF_PORTS_HEADERS_H
#define SPEF_PORTS_HEADERS_H

#include <stdbool.h>

#include <rte_ether.h>

struct transport {
	size_t offset, length;
	size_t addresses, addresses_length; /* source, then destination */
	uint8_t protocol;
	bool is_fragment;
};

static inline uint16_t load_be16(const uint8_t *bytes)
{
	return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline uint16_t ether_type(const uint8_t *frame)
{
	return load_be16(frame + offsetof(struct rte_ether_hdr, ether_type));
}

/* False unless a whole IP packet starts at `offset`. Offsets count from `bytes`. */
bool find_transport_in_ip(const uint8_t *bytes, size_t length, size_t offset,
			  struct transport *transport);
bool find_transport(const uint8_t *frame, size_t length, struct transport *transport);

#endif
