/* A lab's namespaces and cables in Linux. */
#ifndef SPEF_CLI_LAB_WIRING_H
#define SPEF_CLI_LAB_WIRING_H

#include "cli/lab/lab.h"

enum spef_status wiring_build(const struct lab *lab, struct spef_error *error);

/* Takes the cable's first end down or up, as its `failed` says. The other end sees its carrier go.
 */
enum spef_status wiring_set_cable(const struct lab *lab, size_t cable, struct spef_error *error);

/* The bytes that each link has carried, by Linux's count at its first router. */
enum spef_status wiring_count_bytes(const struct lab *lab, uint64_t *bytes,
				    struct spef_error *error);

#endif
