/* The paper's two kinds of synthetic network: connected, duplex, and the same for the same seed. */
#ifndef SPEF_NETWORK_GENERATE_H
#define SPEF_NETWORK_GENERATE_H

#include "network/network.h"

enum spef_topology {
	SPEF_RANDOM_TOPOLOGY,	 /* any pair is as likely to be linked; all links of 1G */
	SPEF_TWO_LEVEL_TOPOLOGY, /* clusters with links of 1G, joined by links of 5G */
};

struct spef_recipe {
	enum spef_topology topology;
	size_t router_count;
	size_t link_count; /* directed, so even */
	uint64_t seed;
};

/* The network has positions, but no demands. */
enum spef_status spef_network_generate(const struct spef_recipe *recipe,
				       struct spef_network **network, struct spef_error *error);

#endif
