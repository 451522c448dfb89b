/* The [neighbour NAME] and [set NAME] sections of a router's file. */
#ifndef SPEF_FORMAT_ROUTER_ROUTE_SECTIONS_H
#define SPEF_FORMAT_ROUTER_ROUTE_SECTIONS_H

#include "format/router/router_file.h"

/* Adds the section to the file's array, which has room. */
typedef enum spef_status spef_section_reader(const struct spef_ini *ini,
					     const struct spef_ini_section *section,
					     struct spef_router_file *file,
					     struct spef_error *error);

spef_section_reader spef_neighbour_section_read, spef_set_section_read;

enum spef_status spef_find_neighbour(const struct spef_router_file *file, const char *name,
				     size_t *index, struct spef_error *error);
void spef_route_sections_free(struct spef_router_file *file);

#endif
