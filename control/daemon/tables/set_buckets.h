/* Carrying a set's buckets from one list of members to the next. */
#ifndef SPEF_DAEMON_TABLES_SET_BUCKETS_H
#define SPEF_DAEMON_TABLES_SET_BUCKETS_H

#include "daemon/tables/tables.h"

/*
 * `set->buckets` index the `old` members, of which a neighbour may be NULL. Makes them index the
 * set's own, moving as few as possible, and returns how many moved. If no share differs, none does,
 * even where the rebalancer has left them off the shares.
 */
size_t set_carry_buckets(struct set *set, const struct member *old, size_t old_count);

#endif
