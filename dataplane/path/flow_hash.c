#include "path/flow_hash.h"

#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip_icmp.h>

#include "path/arithmetic.h"
#include "path/wire.h"

enum {
	MAX_EXTENSION_HEADERS = 8,
	MAX_NESTING = 3,
	SHORTEST_EXTENSION = 8,
	ICMP_HEADER_SIZE = 8,
	UDP_HEADER_SIZE = 8,

	GRE_HEADER_SIZE = 4,
	GRE_CHECKSUM = 0x8000,
	GRE_KEY = 0x2000,
	GRE_SEQUENCE = 0x1000,

	GTPU_HEADER_SIZE = 8,
	GTPU_VERSION_1 = 3, /* with the protocol-type bit, in the high half of the first byte */
	GTPU_USER_DATA = 255,
	GTPU_EXTENSION = 4,
	GTPU_OPTIONAL_FIELDS = 7,
};

/* Empty if what it should hold is absent or cut short. */
struct span {
	const uint8_t *bytes;
	size_t size;
};

struct flow {
	const uint8_t *addresses;
	unsigned address_words;
	uint32_t label;
	uint8_t protocol;
	struct span payload;
};

static struct span after(struct span span, size_t size)
{
	return size < span.size ? (struct span){span.bytes + size, span.size - size}
				: (struct span){span.bytes, 0};
}

/* Only the first fragment has ports, so none may be hashed on them. */
static void keep_addresses_only(struct flow *flow)
{
	flow->protocol = IPPROTO_FRAGMENT;
	flow->payload.size = 0;
}

static bool is_extension(uint8_t protocol)
{
	return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
	       protocol == IPPROTO_DSTOPTS || protocol == IPPROTO_AH ||
	       protocol == IPPROTO_FRAGMENT;
}

static void skip_extensions(struct flow *flow)
{
	for (unsigned count = 0; is_extension(flow->protocol); count++) {
		const uint8_t *header = flow->payload.bytes;

		if (flow->protocol == IPPROTO_FRAGMENT || count == MAX_EXTENSION_HEADERS ||
		    flow->payload.size < SHORTEST_EXTENSION) {
			keep_addresses_only(flow);
			return;
		}
		flow->payload = after(flow->payload,
				      SHORTEST_EXTENSION +
					      header[1] * (flow->protocol == IPPROTO_AH ? 4 : 8));
		flow->protocol = header[0];
	}
}

/* False, with the flow untouched, unless the span starts with an IP header. */
static bool read_flow(struct span packet, struct flow *flow)
{
	const uint8_t *ip = packet.bytes;

	if (packet.size >= IPV4_HEADER_SIZE && ip[0] >> 4 == 4 &&
	    ipv4_header_size(ip) >= IPV4_HEADER_SIZE) {
		*flow = (struct flow){ip + IPV4_SOURCE, 1, 0, ip[IPV4_PROTOCOL],
				      after(packet, ipv4_header_size(ip))};
		if (load_be16(ip + IPV4_FRAGMENT) & IPV4_FRAGMENT_BITS)
			keep_addresses_only(flow);
		return true;
	}
	if (packet.size >= IPV6_HEADER_SIZE && ip[0] >> 4 == 6) {
		*flow = (struct flow){ip + IPV6_SOURCE, 4, load_word(ip) & IPV6_LABEL_BITS,
				      ip[IPV6_NEXT_HEADER], after(packet, IPV6_HEADER_SIZE)};
		skip_extensions(flow);
		return true;
	}
	return false;
}

static bool is_icmp_error(const struct flow *flow)
{
	if (!flow->payload.size)
		return false;

	uint8_t type = flow->payload.bytes[0];

	if (flow->protocol == IPPROTO_ICMPV6)
		return type >= ICMP6_DST_UNREACH && type <= ICMP6_PARAM_PROB;
	return flow->protocol == IPPROTO_ICMP &&
	       (type == ICMP_DEST_UNREACH || type == ICMP_SOURCE_QUENCH || type == ICMP_REDIRECT ||
		type == ICMP_TIME_EXCEEDED || type == ICMP_PARAMETERPROB);
}

static bool is_ip_type(uint16_t type)
{
	return type == RTE_ETHER_TYPE_IPV4 || type == RTE_ETHER_TYPE_IPV6;
}

static struct span inside_gre(struct span gre)
{
	if (gre.size < GRE_HEADER_SIZE)
		return (struct span){0};

	uint16_t flags = load_be16(gre.bytes), type = load_be16(gre.bytes + 2);
	struct span inner = after(gre, GRE_HEADER_SIZE * (1 + __builtin_popcount(flags)));

	if (flags & ~(GRE_CHECKSUM | GRE_KEY | GRE_SEQUENCE))
		return (struct span){0};
	if (type == RTE_ETHER_TYPE_TEB && inner.size > IP_OFFSET) {
		type = ether_type(inner.bytes);
		inner = after(inner, IP_OFFSET);
	}
	return is_ip_type(type) ? inner : (struct span){0};
}

static struct span inside_gtpu(struct span udp)
{
	struct span gtp = after(udp, UDP_HEADER_SIZE);

	if (gtp.size <= GTPU_HEADER_SIZE || load_be16(udp.bytes + 2) != GTPU_PORT ||
	    gtp.bytes[0] >> 4 != GTPU_VERSION_1 || gtp.bytes[1] != GTPU_USER_DATA)
		return (struct span){0};
	if (!(gtp.bytes[0] & GTPU_OPTIONAL_FIELDS))
		return after(gtp, GTPU_HEADER_SIZE);

	struct span rest = after(gtp, GTPU_HEADER_SIZE + 4);

	/* The byte before an extension gives its type, or 0 for none; its first byte, its words. */
	for (unsigned count = 0; gtp.bytes[0] & GTPU_EXTENSION && rest.size && rest.bytes[-1];
	     count++) {
		if (count == MAX_EXTENSION_HEADERS)
			return (struct span){0};
		rest = after(rest, 4 * (size_t)rest.bytes[0]);
	}
	return rest;
}

/* The packet that this one should be hashed as, if any. */
static struct span inner_packet(const struct flow_hasher *hasher, const struct flow *flow)
{
	if (is_icmp_error(flow))
		return after(flow->payload, ICMP_HEADER_SIZE);
	if (!hasher->opens_tunnels)
		return (struct span){0};
	switch (flow->protocol) {
	case IPPROTO_IPIP:
	case IPPROTO_IPV6:
		return flow->payload;
	case IPPROTO_GRE:
		return inside_gre(flow->payload);
	case IPPROTO_UDP:
		return inside_gtpu(flow->payload);
	default:
		return (struct span){0};
	}
}

static uint32_t ports_of(const struct flow *flow)
{
	switch (flow->protocol) {
	case IPPROTO_TCP:
	case IPPROTO_UDP:
	case IPPROTO_DCCP:
	case IPPROTO_SCTP:
	case IPPROTO_UDPLITE:
		return flow->payload.size >= sizeof(uint32_t) ? load_word(flow->payload.bytes) : 0;
	default:
		return 0;
	}
}

uint32_t flow_hash(const struct flow_hasher *hasher, const uint8_t *ip, size_t size)
{
	uint32_t addresses[8] = {0};
	struct flow flow;

	if (!read_flow((struct span){ip, size}, &flow))
		return 0;
	for (unsigned depth = 0; depth < MAX_NESTING; depth++)
		if (!read_flow(inner_packet(hasher, &flow), &flow))
			break;
	for (size_t i = 0; i < 2 * flow.address_words; i++)
		addresses[i] = load_word(flow.addresses + i * sizeof *addresses);
	return hash_flow(hasher->seed, addresses, flow.address_words, ports_of(&flow),
			 flow.label | flow.protocol);
}
