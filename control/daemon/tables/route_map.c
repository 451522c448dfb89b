#include "daemon/tables/route_map.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

static size_t home_of(const struct route_map *map, const struct spef_prefix *prefix)
{
	return spef_prefix_hash(prefix) & (map->slot_count - 1);
}

static size_t next_slot(const struct route_map *map, size_t slot)
{
	return (slot + 1) & (map->slot_count - 1);
}

/* The prefix's slot, or the free one where it belongs. */
static size_t slot_of(const struct route_map *map, const struct spef_prefix *prefix)
{
	size_t slot = home_of(map, prefix);

	while (map->slots[slot] &&
	       memcmp(&map->routes[map->slots[slot] - 1].prefix, prefix, sizeof *prefix) != 0)
		slot = next_slot(map, slot);
	return slot;
}

static void grow_index(struct route_map *map)
{
	free(map->slots);
	map->slot_count = map->slot_count ? 2 * map->slot_count : 64;
	map->slots = spef_alloc(map->slot_count, sizeof *map->slots);
	for (size_t r = 0; r < map->count; r++) {
		size_t slot = home_of(map, &map->routes[r].prefix);

		while (map->slots[slot])
			slot = next_slot(map, slot);
		map->slots[slot] = r + 1;
	}
}

struct route *route_map_find(const struct route_map *map, const struct spef_prefix *prefix)
{
	uint32_t position = map->count ? map->slots[slot_of(map, prefix)] : 0;

	return position ? &map->routes[position - 1] : NULL;
}

struct route *route_map_get(struct route_map *map, const struct spef_prefix *prefix)
{
	if (map->count >= map->slot_count / 8 * 5)
		grow_index(map);

	uint32_t *slot = &map->slots[slot_of(map, prefix)];

	if (!*slot) {
		struct route route = {.prefix = *prefix,
				      .committed_target = SPEF_SET_NONE,
				      .committed_source = SOURCE_COUNT};

		for (size_t source = 0; source < SOURCE_COUNT; source++)
			route.targets[source] = SPEF_SET_NONE;
		map->routes = spef_grow(map->routes, &map->room, map->count + 1, sizeof route);
		map->routes[map->count++] = route;
		*slot = map->count;
	}
	return &map->routes[*slot - 1];
}

/* Shifts back whatever probed past the slot, so that no tombstones build up. */
static void free_slot(struct route_map *map, size_t hole)
{
	size_t mask = map->slot_count - 1;

	for (size_t slot = next_slot(map, hole); map->slots[slot]; slot = next_slot(map, slot)) {
		size_t home = home_of(map, &map->routes[map->slots[slot] - 1].prefix);

		if (((slot - home) & mask) >= ((slot - hole) & mask)) {
			map->slots[hole] = map->slots[slot];
			hole = slot;
		}
	}
	map->slots[hole] = 0;
}

void route_map_remove(struct route_map *map, struct route *route)
{
	const struct route *last = &map->routes[map->count - 1];

	free_slot(map, slot_of(map, &route->prefix));
	if (route != last) {
		map->slots[slot_of(map, &last->prefix)] = route - map->routes + 1;
		*route = *last;
	}
	map->count--;
}

void route_map_free(struct route_map *map)
{
	free(map->routes);
	free(map->slots);
}
