#include "daemon/kernel/paths.h"

#include <inttypes.h>
#include <linux/nexthop.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "daemon/kernel/neighbours.h"

/* Compared as bytes, so it has no padding. */
struct hop {
	uint32_t ifindex;
	uint32_t weight;
	struct spef_address gateway; /* none if it needs more than a new MAC, as a tunnel does */
	uint8_t is_blackhole;
	uint8_t reserved[2];
};

/* With neither an object nor hops, it leads to Linux. */
struct way {
	uint32_t object_id;
	uint32_t hop_count;
	struct hop hops[SPEF_MAX_MEMBERS];
};

struct path {
	uint32_t users;
	uint16_t target;
	size_t way_size;
	const struct way *way; /* cut short after its last hop */
};

struct object {
	uint32_t id;
	struct hop hop;
	size_t member_count;
	struct nexthop_grp members[];
};

static int compare_paths(const void *left, const void *right)
{
	const struct path *a = left, *b = right;

	if (a->way_size != b->way_size)
		return a->way_size < b->way_size ? -1 : 1;
	return memcmp(a->way, b->way, a->way_size);
}

static int compare_objects(const void *left, const void *right)
{
	const struct object *a = left, *b = right;

	return (a->id > b->id) - (a->id < b->id);
}

static struct object *find_object(const struct paths *paths, uint32_t id)
{
	struct object **node = tfind(&(struct object){.id = id}, &paths->objects, compare_objects);

	return node ? *node : NULL;
}

static struct path key_of(const struct way *way)
{
	return (struct path){
		.way = way,
		.way_size = offsetof(struct way, hops) + way->hop_count * sizeof(struct hop),
	};
}

static struct path *find_path(const struct paths *paths, const struct way *way)
{
	struct path key = key_of(way);
	struct path **node = tfind(&key, &paths->paths, compare_paths);

	return node ? *node : NULL;
}

static void free_path(void *item)
{
	struct path *path = item;

	free((void *)path->way);
	free(path);
}

void paths_clear(struct paths *paths)
{
	tdestroy(paths->paths, free_path);
	tdestroy(paths->objects, free);
	paths->paths = paths->objects = NULL;
	paths->count = 0;
}

uint16_t path_target(const struct path *path)
{
	return path->target;
}

static struct hop read_hop(const struct nlattr *const *found, uint32_t ifindex, uint32_t weight)
{
	struct hop hop = {.ifindex = ifindex, .weight = weight};
	const struct nlattr *via = found[RTA_VIA];

	if (found[RTA_ENCAP])
		return hop;
	hop.gateway = via ? netlink_address_from(
				    ((const struct rtvia *)mnl_attr_get_payload(via))->rtvia_addr,
				    mnl_attr_get_payload_len(via) - sizeof(struct rtvia))
			  : netlink_address(found[RTA_GATEWAY]);
	return hop;
}

static void read_multipath(const struct nlattr *multipath, struct way *way)
{
	int left = mnl_attr_get_payload_len(multipath);

	for (const struct rtnexthop *next = mnl_attr_get_payload(multipath);
	     left >= (int)sizeof *next && RTNH_OK(next, left) && way->hop_count < SPEF_MAX_MEMBERS;
	     left -= RTNH_ALIGN(next->rtnh_len), next = RTNH_NEXT(next)) {
		const struct nlattr *found[RTA_MAX + 1];

		netlink_parse_attributes(RTNH_DATA(next), next->rtnh_len - sizeof *next, found,
					 RTA_MAX);
		way->hops[way->hop_count++] =
			read_hop(found, next->rtnh_ifindex, next->rtnh_hops + 1U);
	}
}

static bool has_own_mtu(const struct route_message *route)
{
	const struct nlattr *metrics = route->attributes[RTA_METRICS], *found[RTAX_MTU + 1];

	if (!metrics)
		return false;
	netlink_parse_attributes(mnl_attr_get_payload(metrics), mnl_attr_get_payload_len(metrics),
				 found, RTAX_MTU);
	return found[RTAX_MTU];
}

static void read_way(const struct route_message *route, struct way *way)
{
	const struct nlattr *const *found = route->attributes;
	uint8_t type = route->header->rtm_type;

	way->object_id = way->hop_count = 0;
	if ((type != RTN_UNICAST && type != RTN_BLACKHOLE) || has_own_mtu(route))
		return;
	if (found[RTA_NH_ID])
		way->object_id = netlink_u32(found[RTA_NH_ID]);
	else if (type == RTN_BLACKHOLE)
		way->hops[way->hop_count++] = (struct hop){.is_blackhole = true};
	else if (found[RTA_MULTIPATH])
		read_multipath(found[RTA_MULTIPATH], way);
	else
		way->hops[way->hop_count++] = read_hop(found, netlink_u32(found[RTA_OIF]), 1);
}

static void expand_object(const struct paths *paths, uint32_t id, struct way *way)
{
	const struct object *object = find_object(paths, id);

	way->hop_count = 0;
	if (object && !object->member_count)
		way->hops[way->hop_count++] = object->hop;
	for (size_t m = 0; object && m < object->member_count && m < SPEF_MAX_MEMBERS; m++) {
		const struct object *member = find_object(paths, object->members[m].id);
		/* The byte after `weight` is its high one since Linux 6.12, and 0 before. */
		const uint8_t *weight =
			(const uint8_t *)&object->members[m] + offsetof(struct nexthop_grp, weight);

		if (!member)
			continue;
		way->hops[way->hop_count] = member->hop;
		way->hops[way->hop_count++].weight = (weight[1] << 8 | weight[0]) + 1U;
	}
}

/* The same in the next process, which then finds the data plane's set again. */
static void name_set(char name[SPEF_LABEL_SIZE], uint32_t object_id, const struct member *members,
		     const struct hop *hops, size_t hop_count)
{
	uint64_t hash = 0;

	for (size_t byte = 0; byte < hop_count * sizeof *hops; byte++)
		hash = spef_mix64(hash + 1 + ((const uint8_t *)hops)[byte]);
	if (object_id)
		snprintf(name, SPEF_LABEL_SIZE, "nexthop %" PRIu32, object_id);
	else if (hop_count == 1)
		snprintf(name, SPEF_LABEL_SIZE, "via %s", members->neighbour->entry.name);
	else
		snprintf(name, SPEF_LABEL_SIZE, "multipath %016" PRIx64, hash);
}

/* Returns how many, or 0 unless every hop is a gateway on a port. The caller releases them. */
static size_t hold_members(struct paths *paths, const struct hop *hops, size_t hop_count,
			   struct member *members, size_t *held)
{
	for (size_t h = 0; h < hop_count; h++) {
		const char *port = interfaces_port_name(paths->interfaces, hops[h].ifindex);
		struct neighbour *neighbour =
			port && hops[h].gateway.family
				? neighbours_hold(paths->tables, SOURCE_KERNEL, port,
						  &hops[h].gateway)
				: NULL;
		size_t m = 0;

		if (!neighbour)
			return 0;
		while (m < *held && members[m].neighbour != neighbour)
			m++;
		if (m == *held)
			members[(*held)++] = (struct member){neighbour, 0};
		members[m].share += hops[h].weight;
	}
	return *held;
}

static uint16_t put_target(struct paths *paths, const struct way *way)
{
	struct member members[SPEF_MAX_MEMBERS];
	uint32_t object_id = way->object_id;
	struct set *set = NULL;
	struct way expanded;
	size_t held = 0;

	if (object_id) {
		expand_object(paths, object_id, &expanded);
		way = &expanded;
	}
	if (way->hop_count && way->hops[0].is_blackhole)
		return SPEF_SET_DISCARD;
	if (hold_members(paths, way->hops, way->hop_count, members, &held)) {
		char name[SPEF_LABEL_SIZE];

		name_set(name, object_id, members, way->hops, way->hop_count);
		set = tables_put_set(paths->tables, SOURCE_KERNEL, name, members, held);
	}
	while (held)
		tables_release(paths->tables, SOURCE_KERNEL, &members[--held].neighbour->entry);
	return set ? set->entry.index : SPEF_SET_HOST;
}

struct path *paths_hold(struct paths *paths, const struct route_message *route)
{
	struct way way;

	read_way(route, &way);

	struct path *path = find_path(paths, &way);

	if (!path) {
		path = spef_alloc(1, sizeof *path);
		*path = key_of(&way);
		path->way = spef_duplicate(&way, 1, path->way_size);
		path->target = put_target(paths, &way);
		tsearch(path, &paths->paths, compare_paths);
		paths->count++;
	}
	path->users++;
	return path;
}

void paths_release(struct paths *paths, struct path *path)
{
	if (--path->users)
		return;
	if (path->target < SPEF_MAX_SETS)
		tables_release(paths->tables, SOURCE_KERNEL,
			       &tables_set(paths->tables, path->target)->entry);
	tdelete(path, &paths->paths, compare_paths);
	free_path(path);
	paths->count--;
}

struct refresh {
	struct paths *paths;
	uint32_t changed_id;
	bool targets_stand;
};

static bool object_has(const struct object *object, uint32_t id)
{
	for (size_t m = 0; object && m < object->member_count; m++)
		if (object->members[m].id == id)
			return true;
	return false;
}

static void refresh_path(const void *node, VISIT visit, void *context)
{
	const struct path *path = *(struct path *const *)node;
	struct refresh *refresh = context;
	uint32_t id = path->way->object_id;

	if ((visit == postorder || visit == leaf) && id &&
	    (id == refresh->changed_id ||
	     object_has(find_object(refresh->paths, id), refresh->changed_id)))
		refresh->targets_stand &= put_target(refresh->paths, path->way) == path->target;
}

static struct object *read_object(const struct nlattr *const *found)
{
	size_t size = found[NHA_GROUP] ? mnl_attr_get_payload_len(found[NHA_GROUP]) : 0;
	struct object *object = spef_alloc(1, sizeof *object + size);

	object->id = netlink_u32(found[NHA_ID]);
	object->hop = (struct hop){
		.ifindex = netlink_u32(found[NHA_OIF]),
		.weight = 1,
		.gateway = netlink_address(found[NHA_ENCAP] ? NULL : found[NHA_GATEWAY]),
		.is_blackhole = found[NHA_BLACKHOLE] != NULL,
	};
	object->member_count = size / sizeof *object->members;
	if (size)
		memcpy(object->members, mnl_attr_get_payload(found[NHA_GROUP]), size);
	return object;
}

bool paths_update_object(struct paths *paths, const struct nlmsghdr *message)
{
	const struct nlattr *found[NHA_MAX + 1];

	if (!netlink_parse(message, sizeof(struct nhmsg), found, NHA_MAX))
		return true;

	struct refresh refresh = {paths, netlink_u32(found[NHA_ID]), true};
	struct object *old = find_object(paths, refresh.changed_id);

	if (old)
		tdelete(old, &paths->objects, compare_objects);
	if (message->nlmsg_type == RTM_NEWNEXTHOP)
		tsearch(read_object(found), &paths->objects, compare_objects);
	else if (find_path(paths, &(struct way){.object_id = refresh.changed_id}))
		refresh.targets_stand = false; /* its IPv4 routes go with it, unannounced */
	if (old)
		twalk_r(paths->paths, refresh_path, &refresh);
	free(old);
	return refresh.targets_stand;
}
