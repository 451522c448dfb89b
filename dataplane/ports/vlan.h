/*
 * 802.1Q sub-interfaces of a device that DPDK owns. The trunk's queue sorts what it receives, and
 * holds tagged frames for the sub-interfaces' queues, which the same worker polls next.
 */
#ifndef SPEF_PORTS_VLAN_H
#define SPEF_PORTS_VLAN_H

#include "ports/state.h"

/* Returns the frames that belong to no sub-interface, unchanged. */
uint16_t vlan_receive_trunk(struct port_queue *trunk, struct rte_mbuf **frames, uint16_t room);
uint16_t vlan_take_held(struct held_frames *held, struct rte_mbuf **frames, uint16_t room);

/* Every driver leaves headroom for a tag. */
void vlan_push(struct rte_mbuf *frame, uint16_t vlan);
void vlan_pop(struct rte_mbuf *frame);

#endif
