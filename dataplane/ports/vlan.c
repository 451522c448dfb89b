#include "ports/vlan.h"

#include "ports/headers.h"

enum {
	MACS_SIZE = 2 * RTE_ETHER_ADDR_LEN,
	VLAN_MASK = 0xfff,
};

void vlan_push(struct rte_mbuf *frame, uint16_t vlan)
{
	const uint16_t tag[] = {rte_cpu_to_be_16(RTE_ETHER_TYPE_VLAN), rte_cpu_to_be_16(vlan)};
	char *start = rte_pktmbuf_prepend(frame, sizeof tag);

	RTE_VERIFY(start);
	memmove(start, start + sizeof tag, MACS_SIZE);
	memcpy(start + MACS_SIZE, tag, sizeof tag);
}

void vlan_pop(struct rte_mbuf *frame)
{
	char *start = rte_pktmbuf_mtod(frame, char *);

	memmove(start + RTE_VLAN_HLEN, start, MACS_SIZE);
	rte_pktmbuf_adj(frame, RTE_VLAN_HLEN);
}

static struct held_frames *find_owner(const struct port_queue *trunk, const struct rte_mbuf *frame)
{
	const uint8_t *bytes = rte_pktmbuf_mtod(frame, const uint8_t *);

	if (frame->data_len < FRAME_OVERHEAD || ether_type(bytes) != RTE_ETHER_TYPE_VLAN)
		return NULL;

	uint16_t vlan = load_be16(bytes + RTE_ETHER_HDR_LEN) & VLAN_MASK;

	for (uint16_t i = 1; i <= trunk->detail->sub_interface_count; i++)
		if (trunk[i].detail->vlan == vlan)
			return trunk[i].detail->held;
	return NULL;
}

uint16_t vlan_receive_trunk(struct port_queue *trunk, struct rte_mbuf **frames, uint16_t room)
{
	struct device *device = trunk->detail->device;
	uint16_t kept = 0;

	for (uint16_t i = 1; i <= trunk->detail->sub_interface_count; i++)
		room = RTE_MIN(room, PORTS_MAX_BURST - trunk[i].detail->held->count);

	uint16_t count = device->driver->receive(device, trunk->number, frames, room);

	for (uint16_t i = 0; i < count; i++) {
		struct held_frames *held = find_owner(trunk, frames[i]);

		if (held) {
			vlan_pop(frames[i]);
			held->frames[held->count++] = frames[i];
		} else {
			frames[kept++] = frames[i];
		}
	}
	return kept;
}

uint16_t vlan_take_held(struct held_frames *held, struct rte_mbuf **frames, uint16_t room)
{
	uint16_t count = RTE_MIN(held->count, room);

	held->count -= count;
	memcpy(frames, held->frames, count * sizeof(struct rte_mbuf *));
	memmove(held->frames, held->frames + count, held->count * sizeof(struct rte_mbuf *));
	return count;
}
