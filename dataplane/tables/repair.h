/* Local repair: lends the buckets of members that are down to those that are up. */
#ifndef SPEF_TABLES_REPAIR_H
#define SPEF_TABLES_REPAIR_H

#include "channel/messages.h"

/*
 * `buckets` comes in as the table in use, with SPEF_NO_MEMBER where that is not known. A member
 * that is up gets all of its own buckets, and the others are lent so that the survivors keep the
 * ratios of their shares. A bucket stays with its borrower where it can. Members with a share of 0
 * borrow only if no other is up. `up` has a bit for each member, and is not 0.
 */
void repair_buckets(const struct spef_set_message *set, uint64_t up, uint8_t buckets[SPEF_BUCKETS]);

#endif
