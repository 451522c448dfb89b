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

/* The port starts zeroed but for its name and line. Free it after a failure too. */
enum spef_status spef_port_section_read(const struct spef_ini *ini,
					const struct spef_ini_section *section,
					struct spef_port_config *port, struct spef_error *error);

/* Checks the ports against each other, and finds each sub-interface's parent. */
enum spef_status spef_ports_check(const char *path, struct spef_port_config *ports, size_t count,
				  struct spef_error *error);

/* Frees what it holds, its name too. */
void spef_port_config_free(struct spef_port_config *port);

#endif
