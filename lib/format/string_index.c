#include "format/string_index.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

struct item {
	const char *key; /* follows the item in its allocation */
	uint32_t number;
};

static int compare_items(const void *a, const void *b)
{
	return strcmp(((const struct item *)a)->key, ((const struct item *)b)->key);
}

uint32_t spef_index_add(struct spef_string_index *index, const char *key, uint32_t number)
{
	size_t size = strlen(key) + 1;
	struct item *item = spef_alloc(1, sizeof *item + size), **found;

	*item = (struct item){memcpy(item + 1, key, size), number};
	found = tsearch(item, &index->root, compare_items);
	if (!found)
		abort(); /* out of memory */
	if (*found != item)
		free(item);
	return (*found)->number;
}

uint32_t spef_index_add_pair(struct spef_string_index *index, uint32_t first, uint32_t second,
			     uint32_t number)
{
	char key[24];

	snprintf(key, sizeof key, "%u %u", first, second);
	return spef_index_add(index, key, number);
}

uint32_t spef_index_find(const struct spef_string_index *index, const char *key)
{
	struct item **found = tfind(&(struct item){.key = key}, &index->root, compare_items);

	return found ? (*found)->number : SPEF_NOT_INDEXED;
}

void spef_index_clear(struct spef_string_index *index)
{
	tdestroy(index->root, free);
	index->root = NULL;
}
