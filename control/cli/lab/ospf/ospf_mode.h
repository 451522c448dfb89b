/* The lab's second mode: no router has a network file. They learn it from OSPF and from traffic. */
#ifndef SPEF_CLI_LAB_OSPF_OSPF_MODE_H
#define SPEF_CLI_LAB_OSPF_OSPF_MODE_H

#include "cli/lab/lab.h"

extern const struct lab_mode ospf_lab_mode;

/* `plain` is NULL, or names with commas between. */
enum spef_status choose_ospf_mode(struct lab *lab, const char *plain, struct spef_error *error);

#endif
