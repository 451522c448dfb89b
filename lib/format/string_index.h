/* A map from strings, which it copies, to numbers. A zeroed struct is an empty one. */
#ifndef SPEF_FORMAT_STRING_INDEX_H
#define SPEF_FORMAT_STRING_INDEX_H

#include <stdint.h>

#define SPEF_NOT_INDEXED UINT32_MAX

struct spef_string_index {
	void *root;
};

/* Returns the key's number: `number` if the key is new, else the one that it has. */
uint32_t spef_index_add(struct spef_string_index *index, const char *key, uint32_t number);
uint32_t spef_index_add_pair(struct spef_string_index *index, uint32_t first, uint32_t second,
			     uint32_t number);
uint32_t spef_index_find(const struct spef_string_index *index, const char *key);
void spef_index_clear(struct spef_string_index *index);

#endif
