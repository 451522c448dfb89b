#include "traffic/flow.h"

#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <string.h>

enum {
	HOP_LIMIT = 64,
};

static void write_ipv4(const struct spef_flow *flow, size_t payload_size, uint8_t *to)
{
	struct iphdr header = {.version = 4,
			       .ihl = 5,
			       .tot_len = htons(sizeof header + payload_size),
			       .ttl = HOP_LIMIT,
			       .protocol = flow->protocol};
	uint16_t words[sizeof header / 2];
	uint32_t sum = 0;

	memcpy(&header.saddr, flow->source.bytes, sizeof header.saddr);
	memcpy(&header.daddr, flow->destination.bytes, sizeof header.daddr);
	memcpy(words, &header, sizeof header);
	for (size_t w = 0; w < sizeof header / 2; w++)
		sum += words[w];
	sum = (sum & 0xffff) + (sum >> 16);
	header.check = ~(sum + (sum >> 16));
	memcpy(to, &header, sizeof header);
}

static void write_ipv6(const struct spef_flow *flow, size_t payload_size, uint8_t *to)
{
	struct ip6_hdr header = {0};

	header.ip6_flow = htonl(6U << 28 | (flow->label & 0xfffff));
	header.ip6_plen = htons(payload_size);
	header.ip6_nxt = flow->protocol;
	header.ip6_hlim = HOP_LIMIT;
	memcpy(&header.ip6_src, flow->source.bytes, sizeof header.ip6_src);
	memcpy(&header.ip6_dst, flow->destination.bytes, sizeof header.ip6_dst);
	memcpy(to, &header, sizeof header);
}

size_t spef_flow_headers(const struct spef_flow *flow, size_t size,
			 uint8_t headers[SPEF_FLOW_HEADERS_SIZE])
{
	bool ipv4 = flow->destination.family == SPEF_IPV4, tcp = flow->protocol == IPPROTO_TCP;
	size_t transport_at = ETH_HLEN + (ipv4 ? sizeof(struct iphdr) : sizeof(struct ip6_hdr));
	size_t length = transport_at + (tcp ? sizeof(struct tcphdr) : sizeof(struct udphdr));
	size_t payload_size = (size > length ? size : length) - transport_at;
	struct ether_header ethernet = {.ether_type = htons(ipv4 ? ETHERTYPE_IP : ETHERTYPE_IPV6)};
	union {
		struct tcphdr tcp;
		struct udphdr udp;
	} transport = {0};

	transport.udp.source = htons(flow->source_port);
	transport.udp.dest = htons(flow->destination_port);
	if (tcp)
		transport.tcp.doff = sizeof transport.tcp / 4;
	if (flow->protocol == IPPROTO_UDP)
		transport.udp.len = htons(payload_size);
	memcpy(headers, &ethernet, sizeof ethernet);
	(ipv4 ? write_ipv4 : write_ipv6)(flow, payload_size, headers + ETH_HLEN);
	memcpy(headers + transport_at, &transport, length - transport_at);
	return length;
}
