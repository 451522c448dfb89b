/* Memory that grows without moving: its addresses are reserved at once, and its pages as needed. */
#ifndef SPEF_TABLES_REGION_H
#define SPEF_TABLES_REGION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct region {
	uint8_t *bytes; /* zeroed */
	size_t size, limit;
	void *mapping;
};

/* A hot region asks for transparent huge pages. */
bool region_open(struct region *region, size_t limit, bool is_hot);
void region_close(struct region *region);

/* Makes the first `size` bytes usable. False past the limit, or if the kernel has no memory. */
bool region_grow(struct region *region, size_t size);

#endif
