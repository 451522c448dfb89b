#include "ports/headers.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>

static bool read_ipv4(const uint8_t *ip, size_t length, struct transport *transport)
{
	size_t header = (size_t)(ip[0] & 0xf) * 4;
	size_t total = load_be16(ip + offsetof(struct ip, ip_len));

	*transport = (struct transport){
		.offset = header,
		.length = total - header,
		.addresses = offsetof(struct ip, ip_src),
		.addresses_length = 2 * sizeof(struct in_addr),
		.protocol = ip[offsetof(struct ip, ip_p)],
		.is_fragment = load_be16(ip + offsetof(struct ip, ip_off)) & (IP_MF | IP_OFFMASK),
	};
	return header >= sizeof(struct ip) && header <= total && total <= length;
}

static bool read_ipv6(const uint8_t *ip, size_t length, struct transport *transport)
{
	size_t total = sizeof(struct ip6_hdr) + load_be16(ip + offsetof(struct ip6_hdr, ip6_plen));
	size_t offset = sizeof(struct ip6_hdr);

	if (total > length)
		return false;

	uint8_t protocol = ip[offsetof(struct ip6_hdr, ip6_nxt)];

	while ((protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_DSTOPTS) &&
	       offset + 8 <= total) {
		protocol = ip[offset];
		offset += ((size_t)ip[offset + 1] + 1) * 8;
	}
	*transport = (struct transport){
		.offset = offset,
		.length = total - offset,
		.addresses = offsetof(struct ip6_hdr, ip6_src),
		.addresses_length = 2 * sizeof(struct in6_addr),
		.protocol = protocol,
		.is_fragment = protocol == IPPROTO_FRAGMENT,
	};
	return offset <= total;
}

bool find_transport_in_ip(const uint8_t *bytes, size_t length, size_t offset,
			  struct transport *transport)
{
	if (length < offset + sizeof(struct ip))
		return false;

	const uint8_t *ip = bytes + offset;

	if (!(ip[0] >> 4 == 4 && read_ipv4(ip, length - offset, transport)) &&
	    !(ip[0] >> 4 == 6 && read_ipv6(ip, length - offset, transport)))
		return false;
	transport->offset += offset;
	transport->addresses += offset;
	return true;
}

bool find_transport(const uint8_t *frame, size_t length, struct transport *transport)
{
	return length >= RTE_ETHER_HDR_LEN &&
	       (ether_type(frame) == RTE_ETHER_TYPE_IPV4 ||
		ether_type(frame) == RTE_ETHER_TYPE_IPV6) &&
	       find_transport_in_ip(frame, length, RTE_ETHER_HDR_LEN, transport);
}
