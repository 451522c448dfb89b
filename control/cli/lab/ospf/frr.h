/* FRR in a lab: zebra, bfdd and ospfd on one router. They end with its namespace. */
#ifndef SPEF_CLI_LAB_OSPF_FRR_H
#define SPEF_CLI_LAB_OSPF_FRR_H

#include "cli/lab/lab.h"

/* In the router's folder: the daemons' files, sockets and logs, and the script that starts one. */
#define FRR_FOLDER "frr"

enum spef_status frr_check_installed(struct spef_error *error);
enum spef_status frr_start(const struct lab *lab, uint32_t router, struct spef_error *error);

/* The address of its edge port. */
struct spef_address_text frr_router_id(uint32_t router);

/* Until there is a plan: the file's, or inversely proportional to capacity. */
unsigned frr_initial_cost(const struct spef_network *network, uint32_t link);

#endif
