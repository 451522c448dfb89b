/* Named things with small indices: the neighbours, and the sets. */
#ifndef SPEF_DAEMON_TABLES_REGISTRY_H
#define SPEF_DAEMON_TABLES_REGISTRY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "channel/messages.h"

/* Who put something in the tables. Where two have a route for one prefix, the earlier one wins. */
enum source {
	SOURCE_CONNECTED, /* the router's own addresses, its subnets and the hosts on them */
	SOURCE_STATIC,	  /* the router's file */
	SOURCE_PLAN,	  /* the network's file, or OSPF */
	SOURCE_BGP,	  /* on the set of the egress router that the BGP next hop resolves to */
	SOURCE_KERNEL,	  /* what others put in Linux's table */
	SOURCE_OWN,	  /* this router's prefixes in the network, which are Linux's to deliver */
	SOURCE_COUNT,
};

enum {
	NO_ID = UINT16_MAX,
};

/* The first member of each thing that a registry holds. */
struct registry_entry {
	char name[SPEF_LABEL_SIZE];
	uint16_t index;	 /* in this process; fixed for the entry's life */
	uint16_t id;	 /* in the data plane, which may have had it from an earlier process */
	uint8_t holders; /* a bit for each source */
	uint8_t stale;	 /* the holders that have not put it since tables_mark_stale */
	bool changed;	 /* since the last commit */
	bool committed;	 /* ever */
	bool deleted;	 /* by the commit that is under way */
	uint32_t users;	 /* sets that have this neighbour, or routes that lead to this set */
};

struct registry {
	struct registry_entry **entries; /* by index, with NULL in the gaps */
	size_t end;			 /* past the highest index in use */
	size_t count, limit, entry_size;
	void *by_name;
};

void registry_init(struct registry *registry, size_t limit, size_t entry_size);
void registry_free(struct registry *registry);
struct registry_entry *registry_find(const struct registry *registry, const char *name);

/* Finds or adds the entry, and records that the source holds it. NULL when the registry is full. */
struct registry_entry *registry_hold(struct registry *registry, enum source source,
				     const char *name);
void registry_remove(struct registry *registry, struct registry_entry *entry);

void registry_mark_stale(struct registry *registry, enum source source);
void registry_release_stale(struct registry *registry, enum source source);

#endif
