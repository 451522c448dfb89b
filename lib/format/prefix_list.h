/* Lists of prefixes, in a value or in a file of their own. Both calls append. */
#ifndef SPEF_FORMAT_PREFIX_LIST_H
#define SPEF_FORMAT_PREFIX_LIST_H

#include <stddef.h>

#include "network/address.h"

/* Starts zeroed. The caller frees `items`, after a failure too. */
struct spef_prefix_list {
	struct spef_prefix *items;
	size_t count, room;
};

/* `host_bits` is for the addresses of an interface, such as 198.18.0.1/24. */
enum spef_status spef_prefix_list_parse(const char *text, bool host_bits,
					struct spef_prefix_list *list, struct spef_error *error);

/* One prefix a line. Comments start with # or ;. */
enum spef_status spef_prefix_file_read(const char *path, struct spef_prefix_list *list,
				       struct spef_error *error);

#endif
