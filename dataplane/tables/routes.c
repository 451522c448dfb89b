#include "tables/routes.h"

#include <string.h>

#include "base/random.h"

enum {
	FEWEST_SLOTS = 256,
	MANY_SLOTS = 1 << 16,
};

/*
 * Linear probing goes quadratic if it is fed in the order of its own hash, as a walk over another
 * table would feed it. So each size has a hash of its own.
 */
static size_t home_of(const struct routes *routes, const struct spef_prefix *prefix)
{
	return spef_mix64(spef_prefix_hash(prefix) + routes->slot_count) & (routes->slot_count - 1);
}

static size_t next_slot(const struct routes *routes, size_t index)
{
	return (index + 1) & (routes->slot_count - 1);
}

/* The prefix's slot, or the empty one where it would go. */
static struct route *probe(const struct routes *routes, const struct spef_prefix *prefix)
{
	size_t i = home_of(routes, prefix);

	while (route_is_present(&routes->slots[i]) &&
	       memcmp(&routes->slots[i].prefix, prefix, sizeof *prefix) != 0)
		i = next_slot(routes, i);
	return &routes->slots[i];
}

static bool resize(struct routes *routes, size_t slot_count)
{
	struct routes old = *routes;
	size_t size = slot_count * sizeof(struct route);
	struct region memory;

	if (!region_open(&memory, size, slot_count >= MANY_SLOTS) || !region_grow(&memory, size)) {
		region_close(&memory);
		return false;
	}
	routes->memory = memory;
	routes->slots = (struct route *)memory.bytes;
	routes->slot_count = slot_count;
	for (size_t i = 0; i < old.slot_count; i++)
		if (route_is_present(&old.slots[i]))
			*probe(routes, &old.slots[i].prefix) = old.slots[i];
	region_close(&old.memory);
	return true;
}

bool routes_open(struct routes *routes)
{
	*routes = (struct routes){0};
	return resize(routes, FEWEST_SLOTS);
}

void routes_close(struct routes *routes)
{
	region_close(&routes->memory);
}

struct route *routes_find(const struct routes *routes, const struct spef_prefix *prefix)
{
	struct route *slot = probe(routes, prefix);

	return route_is_present(slot) ? slot : NULL;
}

const struct route *routes_cover(const struct routes *routes, const struct spef_prefix *prefix)
{
	const uint32_t *counts = routes->count_by_length[prefix->address.family == SPEF_IPV6];
	const struct route *route = routes_find(routes, prefix);

	for (unsigned length = prefix->length; !route && length-- > 0;) {
		if (!counts[length])
			continue;

		struct spef_prefix shorter = spef_prefix_of(&prefix->address, length);

		route = routes_find(routes, &shorter);
	}
	return route;
}

void routes_prefetch(const struct routes *routes, const struct spef_prefix *prefix)
{
	__builtin_prefetch(&routes->slots[home_of(routes, prefix)]);
}

bool routes_make_room(struct routes *routes)
{
	return routes->count < routes->slot_count / 4 * 3 || resize(routes, 2 * routes->slot_count);
}

void routes_shrink(struct routes *routes)
{
	size_t slot_count = routes->slot_count;

	while (slot_count > FEWEST_SLOTS && routes->count < slot_count / 8)
		slot_count /= 2;
	if (slot_count < routes->slot_count)
		resize(routes, slot_count);
}

static uint32_t *count_like(struct routes *routes, const struct spef_prefix *prefix)
{
	return &routes->count_by_length[prefix->address.family == SPEF_IPV6][prefix->length];
}

void routes_add(struct routes *routes, const struct route *route)
{
	*probe(routes, &route->prefix) = *route;
	++*count_like(routes, &route->prefix);
	routes->count++;
}

/* Later routes of the same run move back into the hole, so that no tombstone is needed. */
void routes_remove(struct routes *routes, struct route *route)
{
	size_t hole = route - routes->slots, mask = routes->slot_count - 1;

	--*count_like(routes, &route->prefix);
	routes->count--;
	for (size_t i = next_slot(routes, hole); route_is_present(&routes->slots[i]);
	     i = next_slot(routes, i)) {
		size_t home = home_of(routes, &routes->slots[i].prefix);

		if (((i - home) & mask) >= ((i - hole) & mask)) {
			routes->slots[hole] = routes->slots[i];
			hole = i;
		}
	}
	routes->slots[hole] = (struct route){0};
}
