/* Reads each splitting set's bytes by bucket at intervals, and applies spef_rebalance to it. */
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "buckets/rebalance.h"
#include "daemon/commands/views.h"
#include "daemon/modules.h"

struct watched_set {
	struct spef_rebalance state;
	uint64_t counted[SPEF_BUCKETS]; /* the data plane's totals at the last round */
	uint64_t epoch;			/* of the attachment that gave them */
	uint64_t moves;
};

struct rebalancer {
	struct router *router;
	ev_timer timer;
	uint64_t rounds;
	struct watched_set *sets[SPEF_MAX_SETS]; /* by index */
};

struct reading {
	struct watched_set *watched;
	uint64_t bytes[SPEF_BUCKETS];
};

static void take_reading(void *context, const struct spef_message *reply)
{
	struct reading *reading = context;
	uint64_t *counted = reading->watched->counted;

	for (size_t b = 0; reply->type == SPEF_BUCKET_BYTES && b < SPEF_BUCKETS; b++) {
		uint64_t total = reply->bucket_bytes.bytes[b];

		reading->bytes[b] = total >= counted[b] ? total - counted[b] : total;
		counted[b] = total;
	}
}

/* While a member is down, its buckets are on loan and their bytes say nothing of the table. */
static bool can_rebalance(const struct router *router, const struct set *set)
{
	for (size_t m = 0; m < set->member_count; m++)
		if (!router_neighbour_is_alive(router, set->members[m].neighbour))
			return false;
	return set->member_count > 1 && !set->entry.changed;
}

static void rebalance_set(struct rebalancer *rebalancer, struct set *set)
{
	struct router *router = rebalancer->router;
	struct watched_set **watched = &rebalancer->sets[set->entry.index];
	double shares[SPEF_MAX_MEMBERS];
	struct spef_error gone;

	if (!*watched)
		*watched = spef_alloc(1, sizeof **watched);

	struct reading reading = {.watched = *watched};
	bool has_baseline = reading.watched->epoch == router->link.channel.epoch;

	if (link_request(&router->link, SPEF_GET_BUCKET_BYTES, set->entry.id, take_reading,
			 &reading, &gone))
		return;
	reading.watched->epoch = router->link.channel.epoch;
	if (!has_baseline)
		return;
	for (size_t m = 0; m < set->member_count; m++)
		shares[m] = set->members[m].share;

	size_t moves = spef_rebalance(&reading.watched->state, &router->file->rebalance.limits,
				      reading.bytes, shares, set->member_count, set->buckets);

	reading.watched->moves += moves;
	set->moved_buckets += moves;
	if (moves)
		tables_touch_set(&router->tables, set);
}

static void on_round(struct ev_loop *loop, ev_timer *watcher, int events)
{
	struct rebalancer *rebalancer = watcher->data;
	struct router *router = rebalancer->router;

	for (size_t s = 0; s < router->tables.sets.end && router_is_forwarding(router); s++) {
		struct set *set = tables_set(&router->tables, s);

		if (set && can_rebalance(router, set))
			rebalance_set(rebalancer, set);
	}
	rebalancer->rounds++;
}

static void forget_deleted(void *self)
{
	struct rebalancer *rebalancer = self;
	const struct tables *tables = &rebalancer->router->tables;

	for (size_t s = 0; s < tables->sets.end; s++) {
		if (rebalancer->sets[s] && tables_set(tables, s)->entry.deleted) {
			free(rebalancer->sets[s]);
			rebalancer->sets[s] = NULL;
		}
	}
}

static void follow_file(void *self)
{
	struct rebalancer *rebalancer = self;
	const struct spef_router_file *file = rebalancer->router->file;

	rebalancer->timer.repeat = file->dataplane.rebalance ? file->rebalance.interval : 0;
	ev_timer_again(rebalancer->router->loop, &rebalancer->timer);
}

static json_t *describe(void *self)
{
	const struct rebalancer *rebalancer = self;
	const struct tables *tables = &rebalancer->router->tables;
	json_t *rows = json_array();

	for (size_t s = 0; s < tables->sets.end; s++) {
		const struct watched_set *watched = rebalancer->sets[s];

		if (watched)
			json_array_append_new(
				rows, json_pack("{s:o, s:f, s:b, s:I}", "name",
						json_text(tables_set(tables, s)->entry.name),
						"byte_share_error", watched->state.error,
						"correcting", watched->state.correcting,
						"moved_buckets", (json_int_t)watched->moves));
	}
	return json_pack("{s:b, s:I, s:o}", "enabled",
			 rebalancer->router->file->dataplane.rebalance, "rounds",
			 (json_int_t)rebalancer->rounds, "sets", rows);
}

static enum spef_status start(struct router *router, void **self, struct spef_error *error)
{
	struct rebalancer *rebalancer = *self = spef_alloc(1, sizeof *rebalancer);

	rebalancer->router = router;
	ev_init(&rebalancer->timer, on_round);
	rebalancer->timer.data = rebalancer;
	follow_file(rebalancer);
	return SPEF_OK;
}

static void stop(void *self)
{
	struct rebalancer *rebalancer = self;

	ev_timer_stop(rebalancer->router->loop, &rebalancer->timer);
	for (size_t s = 0; s < SPEF_MAX_SETS; s++)
		free(rebalancer->sets[s]);
	free(rebalancer);
}

const struct module rebalancer_module = {
	.name = "rebalancer",
	.start = start,
	.stop = stop,
	.reloaded = follow_file,
	.committed = forget_deleted,
	.describe = describe,
};
