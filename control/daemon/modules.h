#ifndef SPEF_DAEMON_MODULES_H
#define SPEF_DAEMON_MODULES_H

#include "daemon/router.h"

extern const struct module drain_module;  /* keeps drained neighbours drained over a restart */
extern const struct module file_module;	  /* routes by the router's and the network's files */
extern const struct module kernel_module; /* mirrors Linux's state, and gives it our routes */
extern const struct module ospf_module;	  /* learns the network from ospfd, and floods weights */
extern const struct module rebalancer_module; /* moves buckets until the bytes match the shares */
extern const struct module metrics_module;    /* Prometheus */

#endif
