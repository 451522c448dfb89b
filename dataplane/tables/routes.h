/*
 * The routes as they were put, by exact prefix. The LPM is painted from them; workers never look.
 */
#ifndef SPEF_TABLES_ROUTES_H
#define SPEF_TABLES_ROUTES_H

#include "channel/messages.h"
#include "tables/region.h"

struct route {
	struct spef_prefix prefix; /* with no family in an empty slot */
	uint16_t set;
	uint32_t attachment; /* which control process last put it */
};

struct routes {
	struct route *slots;
	size_t slot_count, count;
	struct region memory;
	uint32_t count_by_length[2][129]; /* IPv4, then IPv6 */
};

bool routes_open(struct routes *routes);
void routes_close(struct routes *routes);

/* Pointers to routes last until the next add, remove or resize. */
struct route *routes_find(const struct routes *routes, const struct spef_prefix *prefix);

/* The longest route that holds all of the prefix, be it the prefix's own; or NULL. */
const struct route *routes_cover(const struct routes *routes, const struct spef_prefix *prefix);

/* Starts to fetch a prefix's slot, ahead of a call that needs it. */
void routes_prefetch(const struct routes *routes, const struct spef_prefix *prefix);

/* Makes room for one more route. Removing one leaves its room, until routes_shrink. */
bool routes_make_room(struct routes *routes);
void routes_shrink(struct routes *routes);

void routes_add(struct routes *routes, const struct route *route);
void routes_remove(struct routes *routes, struct route *route);

static inline bool route_is_present(const struct route *slot)
{
	return slot->prefix.address.family != SPEF_NO_FAMILY;
}

#endif
