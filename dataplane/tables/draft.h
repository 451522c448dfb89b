/*
 * The first half of a commit: all that can fail. It checks each update, makes it in the ledgers and
 * the routes, and gets the memory that publishing will need. Workers see none of it, and a journal
 * can undo it.
 */
#ifndef SPEF_TABLES_DRAFT_H
#define SPEF_TABLES_DRAFT_H

#include "tables/tables.h"

enum route_change_kind {
	ROUTE_ADDED,
	ROUTE_REPLACED,
	ROUTE_CONFIRMED, /* put again as it was */
	ROUTE_DELETED,
};

struct route_change {
	struct route before; /* only the prefix, if it was added */
	enum route_change_kind kind;
};

struct record_change {
	struct ledger *ledger;
	uint32_t id;
	struct record before;
};

struct journal {
	void *items;
	size_t count, room;
};

/* Until it is published, a record's message may be one of the updates. */
struct draft {
	struct tables *tables;
	struct journal route_changes, record_changes;
	struct spef_error *error;
};

enum spef_status draft_update(struct draft *draft, const struct logged_message *update);
enum spef_status draft_sweep(struct draft *draft);
void draft_undo(struct draft *draft);
void draft_free(struct draft *draft);

#endif
