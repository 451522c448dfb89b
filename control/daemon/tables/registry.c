#include "daemon/tables/registry.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* An entry starts with its name, so a bare name serves as a key. */
static int compare_names(const void *a, const void *b)
{
	return strncmp(a, b, SPEF_LABEL_SIZE - 1);
}

void registry_init(struct registry *registry, size_t limit, size_t entry_size)
{
	*registry = (struct registry){
		.entries = spef_alloc(limit, sizeof(struct registry_entry *)),
		.limit = limit,
		.entry_size = entry_size,
	};
}

void registry_free(struct registry *registry)
{
	tdestroy(registry->by_name, free);
	free(registry->entries);
}

struct registry_entry *registry_find(const struct registry *registry, const char *name)
{
	struct registry_entry **found = tfind(name, &registry->by_name, compare_names);

	return found ? *found : NULL;
}

static struct registry_entry *add(struct registry *registry, const char *name)
{
	struct registry_entry *entry = spef_alloc(1, registry->entry_size);
	size_t index = registry->count == registry->end ? registry->end++ : 0;

	while (registry->entries[index])
		index++;
	*entry = (struct registry_entry){.index = index, .id = NO_ID, .changed = true};
	snprintf(entry->name, sizeof entry->name, "%s", name);
	registry->entries[index] = entry;
	registry->count++;
	if (!tsearch(entry, &registry->by_name, compare_names))
		abort();
	return entry;
}

struct registry_entry *registry_hold(struct registry *registry, enum source source,
				     const char *name)
{
	struct registry_entry *entry = registry_find(registry, name);

	if (!entry && registry->count == registry->limit)
		return NULL;
	if (!entry)
		entry = add(registry, name);
	entry->holders |= 1 << source;
	entry->stale &= ~(1 << source);
	return entry;
}

void registry_remove(struct registry *registry, struct registry_entry *entry)
{
	tdelete(entry, &registry->by_name, compare_names);
	registry->entries[entry->index] = NULL;
	registry->count--;
	while (registry->end && !registry->entries[registry->end - 1])
		registry->end--;
	free(entry);
}

void registry_mark_stale(struct registry *registry, enum source source)
{
	for (size_t i = 0; i < registry->end; i++)
		if (registry->entries[i])
			registry->entries[i]->stale |= 1 << source;
}

void registry_release_stale(struct registry *registry, enum source source)
{
	for (size_t i = 0; i < registry->end; i++)
		if (registry->entries[i])
			registry->entries[i]->holders &=
				~(registry->entries[i]->stale & 1 << source);
}
