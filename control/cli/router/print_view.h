/* A router's views as tables. */
#ifndef SPEF_CLI_ROUTER_PRINT_VIEW_H
#define SPEF_CLI_ROUTER_PRINT_VIEW_H

#include <stdbool.h>

#include <jansson.h>

/* Plain values as "name  value" lines, and each array of objects as a table. */
void print_view(json_t *view);

/* Wanted, installed and measured shares, from the array "sets". */
void print_sets(const json_t *view, bool splitting_only);

/* From the array "counters". */
void print_counters(const json_t *view, bool with_zeros);

#endif
