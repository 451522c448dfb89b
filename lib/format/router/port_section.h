/* A [port NAME] section of a router's file. */
#ifndef SPEF_FORMAT_ROUTER_PORT_SECTION_H
#define SPEF_FORMAT_ROUTER_PORT_SECTION_H

#include <stdbool.h>
#include <stdint.h>

#include "format/router/dataplane_section.h"
#include "network/address.h"

enum spef_xdp_mode {
	SPEF_XDP_AUTO,
	SPEF_XDP_NATIVE,
	SPEF_XDP_GENERIC,
};

struct spef_port_config {
	char *name;
	char *device;	   /* a Linux interface, a PCI address, or a DPDK vdev with its arguments */
	char *parent_name; /* instead of a device: the port whose sub-interface it is */
	size_t parent;
	struct spef_prefix *addresses; /* to give to Linux's side */
	size_t address_count;
	double capacity; /* bit/s; 0 if not given */
	unsigned line;
	uint32_t vlan;	      /* 0 unless it has a parent */
	uint32_t mtu;	      /* 0: the device's */
	uint32_t queue_count; /* queues; 0: as suits the device */
	uint32_t ring_size;   /* 0: as suits the device */
	enum spef_xdp_mode xdp_mode;
	enum spef_choice twin;
	struct spef_mac mac;
	bool has_mac;
	bool edge;	  /* traffic enters the network here */
	bool promiscuous; /* route frames whatever their destination MAC */
	bool lossless;	  /* wait for a full transmit queue rather than drop */
};

#endif
