/* What each part of a lab is called, and its addresses. Indices count from 0, and names from 1. */
#ifndef SPEF_CLI_LAB_NAMES_H
#define SPEF_CLI_LAB_NAMES_H

#include "cli/lab/lab.h"

/* Returned by value, so that lab_port(c).text can be an argument. */
struct lab_text {
	char text[128];
};

enum lab_side {
	LAB_ROUTER,
	LAB_HOST,
};

/* A file in the lab's folder, or in a router's, which is its run_dir. "" gives the folder. */
struct lab_text lab_path(const char *name, const char *file);
struct lab_text lab_router_path(const struct lab *lab, uint32_t router, const char *file);

/* As `ip netns` knows it: spef-NAME.r1 or spef-NAME.h1. */
struct lab_text lab_namespace(const struct lab *lab, uint32_t router, enum lab_side side);
struct lab_text lab_namespace_prefix(const char *name);

/* The interface, and the port, at both ends of a cable: link1. */
struct lab_text lab_port(size_t cable);

/* With host bits: 198.18.1.1/24 and 2001:db8:1::1/64 on the first router, and .2 on its host. */
struct spef_prefix lab_edge_address(uint32_t router, enum lab_side side, uint8_t family);

/* With host bits: a /30 of 198.19.0.0/16, or a /64 of 2001:db8:ffff::/48. */
struct spef_prefix lab_cable_address(size_t cable, unsigned end, uint8_t family);

/* For `for (family = SPEF_IPV4; family; family = next_family(family))`. */
static inline uint8_t next_family(uint8_t family)
{
	return family == SPEF_IPV4 ? SPEF_IPV6 : SPEF_NO_FAMILY;
}

#endif
