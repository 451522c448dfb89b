/* A flow, and an Ethernet frame that belongs to it. */
#ifndef SPEF_TRAFFIC_FLOW_H
#define SPEF_TRAFFIC_FLOW_H

#include <stddef.h>

#include "network/address.h"

enum {
	SPEF_FLOW_HEADERS_SIZE = 74, /* the most that spef_flow_headers writes */
};

struct spef_flow {
	struct spef_address source, destination; /* of one family */
	uint8_t protocol;
	uint16_t source_port, destination_port;
	uint32_t label; /* IPv6 only */
};

/*
 * Writes the headers of a frame of `size` bytes, with zero MACs, and returns their length. The IPv4
 * header's checksum is right; the transport's is left 0. A size below the headers' is raised to it.
 */
size_t spef_flow_headers(const struct spef_flow *flow, size_t size,
			 uint8_t headers[SPEF_FLOW_HEADERS_SIZE]);

#endif
