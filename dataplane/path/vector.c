/*
 * Classifies LANES frames at a time. It recognises only the common frame: valid, unfragmented TCP
 * or UDP between ordinary addresses. Any other is left to inspect_frame, in its place in the burst,
 * so the rules for unusual frames are written once and no frame overtakes another.
 */
#include "path/lanes.h"

#define ARITHMETIC_WORD lanes

#include <netinet/in.h>

#include "path/arithmetic.h"
#include "path/burst.h"
#include "path/wire.h"

enum {
	GROUPS = PATH_BURST / LANES,
	PORTS_SIZE = 4,
	INTO_L2 = 2, /* a prefetch's locality; quicker for the large level below the root */
};

_Static_assert(PATH_BURST % LANES == 0 && GROUPS <= 32, "a burst is up to 32 whole groups");
_Static_assert(offsetof(struct rte_mbuf, data_len) == offsetof(struct rte_mbuf, pkt_len) + 4,
	       "one load takes both lengths");

/* A truth is the top bit of a lane, so that subtraction compares values below 2^31. */
typedef lanes truth;

/* What the headers say, in the lanes where `is_common` holds. */
struct reading {
	truth is_common;
	lanes hash, patch, patch_offset, root, destination;
};

static inline lanes all(uint32_t value)
{
	return (lanes){0} + value;
}

static inline truth below(lanes a, lanes b)
{
	return a - b;
}

static inline truth equals(lanes small, uint32_t value)
{
	return (small ^ value) - 1;
}

static inline truth is_zero(lanes any)
{
	return (any - 1) & ~any;
}

static inline lanes choose(truth condition, lanes yes, lanes no)
{
	lanes mask = (lanes)((signed_lanes)condition >> 31);

	return (yes & mask) | (no & ~mask);
}

static inline lanes byte_of(lanes words, unsigned byte)
{
	return words >> 8 * byte & 0xff;
}

static inline lanes be16_of(lanes words, unsigned byte)
{
	return byte_of(words, byte) << 8 | byte_of(words, byte + 1);
}

static inline lanes *group_of(uint32_t *array, size_t first)
{
	return (lanes *)(array + first);
}

static inline truth has_plain_ports(const struct burst *burst, lanes protocol, lanes ports)
{
	truth is_udp = equals(protocol, IPPROTO_UDP);

	if (burst->hasher.opens_tunnels)
		is_udp &= ~equals(be16_of(ports, 2), GTPU_PORT);
	return is_udp | equals(protocol, IPPROTO_TCP);
}

static inline truth is_ordinary_ipv4(lanes address)
{
	lanes first = byte_of(address, 0);

	return below(first, all(224)) &
	       ~(equals(first, 0) | equals(first, 127) | equals(address & 0xffff, 169 | 254 << 8));
}

static inline truth has_right_checksum(const lanes *ip)
{
	lanes sum = all(0);

	for (unsigned i = 0; i < IPV4_HEADER_SIZE / 4; i++)
		sum += (ip[i] & 0xffff) + (ip[i] >> 16);
	return equals((sum & 0xffff) + (sum >> 16), 0xffff);
}

static __rte_always_inline struct reading read_ipv4(const struct burst *burst, const lanes *ip,
						    lanes size)
{
	const lanes *addresses = &ip[IPV4_SOURCE / 4];
	lanes length = be16_of(ip[0], 2), protocol = byte_of(ip[2], 1), ports = ip[5];

	return (struct reading){
		.is_common = equals(byte_of(ip[0], 0), 0x45) &
			     ~below(length, all(IPV4_HEADER_SIZE + PORTS_SIZE)) &
			     ~below(size, length + IP_OFFSET) &
			     equals(ip[1] >> 16 & RTE_BE16(IPV4_FRAGMENT_BITS), 0) &
			     below(all(1), byte_of(ip[2], 0)) & has_right_checksum(ip) &
			     is_ordinary_ipv4(addresses[0]) & is_ordinary_ipv4(addresses[1]) &
			     has_plain_ports(burst, protocol, ports),
		.hash = hash_flow(burst->hasher.seed, addresses, 1, ports, protocol),
		.patch = age_ipv4(ip[2]),
		.patch_offset = all(IP_OFFSET + IPV4_TTL),
		.root = all(LPM_IPV4_ROOT),
		.destination = addresses[1],
	};
}

static inline truth is_ordinary_ipv6(lanes first_word)
{
	return below(byte_of(first_word, 0), all(0xfe)) & ~is_zero(first_word);
}

static __rte_always_inline struct reading read_ipv6(const struct burst *burst, const lanes *ip,
						    lanes size)
{
	const lanes *addresses = &ip[IPV6_SOURCE / 4];
	lanes length = be16_of(ip[1], 0), protocol = byte_of(ip[1], 2), ports = ip[10];

	return (struct reading){
		.is_common = equals(ip[0] & 0xf0, 0x60) & ~below(length, all(PORTS_SIZE)) &
			     ~below(size, length + IP_OFFSET + IPV6_HEADER_SIZE) &
			     below(all(1), byte_of(ip[1], 3)) & is_ordinary_ipv6(addresses[0]) &
			     is_ordinary_ipv6(addresses[4]) &
			     has_plain_ports(burst, protocol, ports),
		.hash = hash_flow(burst->hasher.seed, addresses, 4, ports,
				  (ip[0] & IPV6_LABEL_BITS) | protocol),
		.patch = age_ipv6(ip[1]),
		.patch_offset = all(IP_OFFSET + IPV6_LENGTH),
		.root = all(LPM_IPV6_ROOT),
		.destination = addresses[4],
	};
}

static inline struct reading choose_reading(truth condition, struct reading yes, struct reading no)
{
	return (struct reading){
		choose(condition, yes.is_common, no.is_common),
		choose(condition, yes.hash, no.hash),
		choose(condition, yes.patch, no.patch),
		choose(condition, yes.patch_offset, no.patch_offset),
		choose(condition, yes.root, no.root),
		choose(condition, yes.destination, no.destination),
	};
}

/* Fills in a group's facts as if all were common frames, and returns a bit for each that is. */
static __rte_always_inline unsigned read_group(struct burst *burst, const struct ingress *ingress,
					       struct rte_mbuf *const *frames, size_t first)
{
	uint8_t *const *bytes = burst->bytes + first;
	lanes lengths[4], ethernet[4], ip[12];
	struct reading found = {0};

	lanes_transpose((uint8_t *const *)frames, offsetof(struct rte_mbuf, pkt_len), lengths);
	lanes_transpose(bytes, 0, ethernet);
	lanes_transpose(bytes, IP_OFFSET, ip);
	lanes_transpose(bytes, IP_OFFSET + 16, ip + 4);

	lanes size = lengths[1] & 0xffff, type = ethernet[3] & 0xffff, wrong = size ^ lengths[0];
	truth is_ipv4 = equals(type, RTE_BE16(RTE_ETHER_TYPE_IPV4));
	truth is_ipv6 = equals(type, RTE_BE16(RTE_ETHER_TYPE_IPV6));

	if (!ingress->is_promiscuous)
		wrong |= (ethernet[0] ^ (uint32_t)ingress->mac) |
			 ((ethernet[1] & 0xffff) ^ (uint32_t)(ingress->mac >> 32));
	if (lanes_signs(is_ipv4))
		found = read_ipv4(burst, ip, size);
	if (lanes_signs(is_ipv6)) {
		lanes_transpose(bytes, IP_OFFSET + 32, ip + 8);
		found = choose_reading(is_ipv6, read_ipv6(burst, ip, size), found);
		for (unsigned i = 1; i < 4; i++)
			*group_of(burst->destinations[i], first) = ip[IPV6_DESTINATION / 4 + i];
	}
	*group_of(burst->sizes, first) = size;
	*group_of(burst->hashes, first) = found.hash;
	*group_of(burst->patches, first) = found.patch;
	*group_of(burst->patch_offsets, first) = found.patch_offset;
	*group_of(burst->slots, first) = found.root + be16_of(found.destination, 0) * 4;
	*group_of(burst->destinations[0], first) = found.destination;
	return lanes_signs(found.is_common & (is_ipv4 | is_ipv6) & is_zero(wrong));
}

static inline truth is_child(lanes entries)
{
	return below(all(LPM_MAX_VALUE), entries);
}

/* Fills an array that is read back only later, so that the misses of a whole burst overlap. */
static inline void read_slots(struct burst *burst, size_t first)
{
	const uint8_t *nodes = burst->lpm->nodes.bytes;

#pragma GCC unroll 16
	for (size_t i = first; i < first + LANES; i++)
		burst->entries[i] = atomic_load_explicit(
			(const _Atomic uint32_t *)(nodes + burst->slots[i]), memory_order_acquire);
}

/* Keeps a group's entries. If any is a child, finds the slots below. */
static inline bool descend(struct burst *burst, size_t first, lanes entries, unsigned byte)
{
	*group_of(burst->set_ids, first) = entries;
	if (!lanes_signs(is_child(entries)))
		return false;

	lanes index = byte_of(*group_of(burst->destinations[byte / 4], first), byte % 4);
	lanes slots = (entries & ~LPM_WIDE) + (index << (1 + (entries & LPM_WIDE)));

	/* A narrow entry is read with its neighbour, as one aligned word. */
	*group_of(burst->slots, first) = choose(is_child(entries), slots & ~3U, all(0));
	*group_of(burst->shifts, first) = (slots & 2) * 8;
	if (!lpm_is_large(burst->lpm))
		return true;
	/* Has the offsets read back from memory, which is quicker than picking out each lane. */
	rte_compiler_barrier();
	for (size_t i = first; i < first + LANES; i++) {
		const uint8_t *entry = burst->lpm->nodes.bytes + burst->slots[i];

		if (byte == LPM_ROOT_BYTES)
			__builtin_prefetch(entry, 0, INTO_L2);
		else
			__builtin_prefetch(entry);
	}
	return true;
}

static inline bool leave_nodes(struct burst *burst, size_t first, unsigned next_byte)
{
	lanes parents = *group_of(burst->set_ids, first);
	lanes entries = *group_of(burst->entries, first) >> *group_of(burst->shifts, first) &
			(-(parents & LPM_WIDE) | LPM_MAX_VALUE);

	return descend(burst, first, choose(is_child(parents), entries, parents), next_byte);
}

static inline size_t first_of_lowest(uint32_t groups)
{
	return (size_t)__builtin_ctz(groups) * LANES;
}

/* A level at a time for the whole burst. The roots' entries have been read. */
static inline void walk_down(struct burst *burst, unsigned count)
{
	uint32_t walking = 0; /* a bit for each group that has not reached its values */

	for (size_t first = 0; first < count; first += LANES)
		if (descend(burst, first, *group_of(burst->entries, first), LPM_ROOT_BYTES))
			walking |= 1U << first / LANES;
	for (unsigned byte = LPM_ROOT_BYTES + 1; walking; byte++) {
		for (uint32_t rest = walking; rest; rest &= rest - 1)
			read_slots(burst, first_of_lowest(rest));
		for (uint32_t rest = walking; rest; rest &= rest - 1)
			if (!leave_nodes(burst, first_of_lowest(rest), byte))
				walking ^= rest & -rest;
	}
}

static __rte_noinline void read_uncommon(struct burst *burst, const struct ingress *ingress,
					 const struct rte_mbuf *frame, unsigned i)
{
	struct inspection found = burst_inspect(burst, ingress, frame, i);

	if (!found.family)
		return;
	burst->slots[i] = lpm_root_slot(found.family, found.destination) & ~LPM_WIDE;
	for (size_t w = 0; w < spef_family_bits(found.family) / 32; w++)
		burst->destinations[w][i] = load_word(found.destination + 4 * w);
}

void CLASSIFY(struct burst *burst, const struct ingress *ingress, struct rte_mbuf *const *frames,
	      unsigned count)
{
	struct rte_mbuf *padded[LANES];

	for (size_t i = 0; i < count; i++) {
		burst->bytes[i] = rte_pktmbuf_mtod(frames[i], uint8_t *);
		__builtin_prefetch(burst->bytes[i]);
	}
	for (size_t first = 0; first < count; first += LANES) {
		struct rte_mbuf *const *group = frames + first;
		unsigned present = RTE_MIN(count - first, (size_t)LANES);

		/* A short group's spare lanes repeat its first frame, and are ignored later. */
		if (present < LANES) {
			for (unsigned i = 0; i < LANES; i++)
				padded[i] = group[i < present ? i : 0];
			for (unsigned i = present; i < LANES; i++)
				burst->bytes[first + i] = burst->bytes[first];
			group = padded;
		}
		for (unsigned rest =
			     ~read_group(burst, ingress, group, first) & ((1U << present) - 1);
		     unlikely(rest); rest &= rest - 1)
			read_uncommon(burst, ingress, group[__builtin_ctz(rest)],
				      first + __builtin_ctz(rest));
	}
	for (size_t first = 0; first < count; first += LANES)
		read_slots(burst, first);
	walk_down(burst, count);
}
